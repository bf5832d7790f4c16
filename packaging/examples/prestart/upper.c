/* A prestart program for ACCEPT(*API): it answers each request with the same text in upper case.
 *
 *     cc -o upper upper.c $(pkg-config --cflags --libs sbsmgr-prestart)
 *
 * Outside a prestart job it serves its standard input once, so it also runs from a shell, inetd or Accept=yes. */
#include <ctype.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <sbsmgr-prestart.h>

static void serve(int input, int output) {
    unsigned char text[4096];
    for (ssize_t length; (length = read(input, text, sizeof text)) > 0;) {
        for (ssize_t i = 0; i < length; i++)
            text[i] = (unsigned char) toupper(text[i]);
        if (write(output, text, length) != length)
            return;
    }
}

int main(void) {
    /* A client that leaves early must not end the job. */
    signal(SIGPIPE, SIG_IGN);

    int connection, result;
    while ((result = sbsmgr_next_request(&connection, NULL)) > 0) {
        serve(connection, connection);
        close(connection);
    }
    if (result == -ENOTCONN)
        serve(STDIN_FILENO, STDOUT_FILENO);
    else if (result < 0)
        fprintf(stderr, "upper: %s\n", strerror(-result));
    return result < 0 && result != -ENOTCONN;
}
