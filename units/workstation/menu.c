/* The System Request menu. It is the station's own, so it answers even when the job is frozen or its pool is full. */
#include <signal.h>
#include <sys/ttydefaults.h>

#include "units/workstation/session.h"

#define SYSTEM_REQUEST_KEY CTRL(']')
#define ESCAPE '\033'

static void open_menu(Station *station) {
    const SessionOrder *order = &station->front->order;
    AUTO_FREE char *id = text_printable(order->name);
    station->is_in_menu = true;
    *station->choice = '\0';
    terminal_print(&station->terminal,
                   "\n\nSystem Request: job %s in subsystem %s%s\n"
                   "   1. %s\n"
                   "   2. End previous request\n"
                   "  90. Sign off\n"
                   "Enter alone goes back, and Ctrl-] sends that key.\n"
                   "Selection: ",
                   id, order->subsystem,
                   order->job.is_held         ? ", held"
                   : order->job.is_ineligible ? ", waiting for its turn"
                                              : "",
                   station->sessions.count > 1 ? "Transfer to alternative job" : "Display sign on for alternative job");
}

static void choose(Station *station, const char *choice) {
    if (*choice && !words_contain("1 2 90", choice)) {
        *station->choice = '\0';
        terminal_print(&station->terminal, "\nType 1, 2 or 90. Selection: ");
        return;
    }
    terminal_print(&station->terminal, "\n");
    station->is_in_menu = false;
    if (text_equal(choice, "1")) {
        station_switch(station);
        return;
    }
    if (text_equal(choice, "2")) {
        buffer_clear(&station->keys);
        ioctl(station->front->pty.master, TIOCSIG, SIGINT);
    }
    if (text_equal(choice, "90"))
        session_sign_off(station->front);
    station_resume(station);
}

bool menu_take_key(Station *station, char key) {
    if (!station->is_in_menu) {
        if (key != SYSTEM_REQUEST_KEY || !station->front || station->wants_alternative)
            return false;
        open_menu(station);
        return true;
    }
    size_t length = strlen(station->choice);
    if (key == '\r' || key == '\n') {
        choose(station, station->choice);
    } else if (key == SYSTEM_REQUEST_KEY || key == ESCAPE || key == CINTR) {
        choose(station, "");
    } else if ((key == CERASE || key == '\b') && length > 0) {
        station->choice[length - 1] = '\0';
        terminal_print(&station->terminal, "\b \b");
    } else if (key >= '0' && key <= '9' && length + 1 < sizeof station->choice) {
        station->choice[length] = key;
        station->choice[length + 1] = '\0';
        terminal_write(&station->terminal, &key, 1);
    }
    return key != SYSTEM_REQUEST_KEY;
}
