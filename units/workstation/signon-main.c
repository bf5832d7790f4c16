/* sbsmgr-signon MODE TERMINAL: asks who is at a display, and has PAM check it. It is a program of its own so that no
 * password and no PAM module is ever in a process that lasts.
 *
 * Its terminal neither echoes nor edits. It writes one record to descriptor 3: "uid", or "refusal" with a text for the
 * next display, or "leaves". */
#include <ctype.h>
#include <pwd.h>
#include <security/pam_appl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/ttydefaults.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/base/value.h"
#include "common/protocol/instance.h"
#include "units/workstation/signon-verdict.h"

#define VERDICT_FD 3
#define FAILURE_DELAY (2 * SECOND)
/* From the user's name on, so that half a sign-on is not left for the next person. */
#define PATIENCE_SECONDS 120
#define NOT_CORRECT "CPF1107: User or password not correct."

_Noreturn static void conclude(SignonVerdict verdict) {
    const char *text = value_serialize(signon_verdict_encode(&verdict));
    _exit(fd_write_all(VERDICT_FD, text, strlen(text)) < 0);
}

static size_t erase(const char *answer, size_t length, bool echoes) {
    while (length > 0 && (answer[--length] & 0xc0) == 0x80)
        continue;
    if (echoes)
        dprintf(STDOUT_FILENO, "\b \b");
    return length;
}

/* A byte at a time, so that what is typed ahead is left for the job. */
static char *ask(const char *prompt, bool echoes) {
    static char key;
    char *answer = NEW_ARRAY(char, PAM_MAX_RESP_SIZE);
    size_t length = 0;
    dprintf(STDOUT_FILENO, "%s", prompt);
    for (;;) {
        char previous = key;
        if (read(STDIN_FILENO, &key, 1) != 1 || key == CINTR || (key == CEOF && length == 0)) {
            dprintf(STDOUT_FILENO, "\n");
            conclude((SignonVerdict){ .leaves = true });
        }
        if (key == '\r' || (key == '\n' && previous != '\r'))
            break;
        if ((key == CERASE || key == '\b') && length > 0)
            length = erase(answer, length, echoes);
        while (key == CKILL && length > 0)
            length = erase(answer, length, echoes);
        if (iscntrl((unsigned char) key) && (echoes || key != '\t'))
            continue;
        if (length + 1 < PAM_MAX_RESP_SIZE) {
            answer[length++] = key;
            if (echoes)
                dprintf(STDOUT_FILENO, "%c", key);
        }
    }
    answer[length] = '\0';
    dprintf(STDOUT_FILENO, "\n");
    return answer;
}

/* What modules say is kept too, since a refusal clears the screen. */
static int converse(int count, const struct pam_message **messages, struct pam_response **ret, void *said) {
    if (count <= 0 || count > PAM_MAX_NUM_MSG)
        return PAM_CONV_ERR;
    /* Linux-PAM has other styles, of which one is not even text. */
    for (int i = 0; i < count; i++)
        if (messages[i]->msg_style < PAM_PROMPT_ECHO_OFF || messages[i]->msg_style > PAM_TEXT_INFO)
            return PAM_CONV_ERR;
    *ret = NEW_ARRAY(struct pam_response, count);
    for (int i = 0; i < count; i++) {
        int style = messages[i]->msg_style;
        if (style == PAM_PROMPT_ECHO_ON || style == PAM_PROMPT_ECHO_OFF) {
            (*ret)[i].resp = ask(messages[i]->msg, style == PAM_PROMPT_ECHO_ON);
        } else {
            dprintf(STDOUT_FILENO, "%s\n", messages[i]->msg);
            buffer_clear(said);
            buffer_append(said, messages[i]->msg);
        }
    }
    return PAM_SUCCESS;
}

static int64_t find_user(const char *name) {
    const struct passwd *account = getpwnam(name);
    return account ? (int64_t) account->pw_uid : -1;
}

static int64_t authenticate(const char *name, const char *terminal) {
    AUTO_BUFFER Buffer said = { 0 };
    pam_handle_t *pam = NULL;
    int result = pam_start("sbsmgr-signon", name, &(struct pam_conv){ converse, &said }, &pam);
    if (result == PAM_SUCCESS)
        result = pam_set_item(pam, PAM_TTY, terminal);
    if (result == PAM_SUCCESS)
        result = pam_fail_delay(pam, FAILURE_DELAY);
    if (result == PAM_SUCCESS)
        result = pam_authenticate(pam, PAM_DISALLOW_NULL_AUTHTOK);
    if (result != PAM_SUCCESS) {
        pam_end(pam, result);
        conclude((SignonVerdict){ .refusal = NOT_CORRECT });
    }

    buffer_clear(&said);
    result = pam_acct_mgmt(pam, PAM_DISALLOW_NULL_AUTHTOK);
    if (result == PAM_NEW_AUTHTOK_REQD)
        result = pam_chauthtok(pam, PAM_CHANGE_EXPIRED_AUTHTOK);
    /* A module may have changed the name. */
    const void *user = NULL;
    if (result == PAM_SUCCESS)
        result = pam_get_item(pam, PAM_USER, &user);
    int64_t uid = result == PAM_SUCCESS && user ? find_user(user) : -1;
    AUTO_FREE char *refusal = text_format("CPF1394: This account cannot sign on. %.500s",
                                          said.length > 0 ? buffer_text(&said) : pam_strerror(pam, result));
    pam_end(pam, result);
    if (uid < 0)
        conclude((SignonVerdict){ .refusal = refusal });
    return uid;
}

int main(int argc, char **argv) {
    Mode mode = argc == 3 ? mode_from_text(argv[1]) : MODE_AUTOMATIC;
    if (mode == MODE_AUTOMATIC)
        return 2;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_DUMPABLE, 0);
    fcntl(VERDICT_FD, F_SETFD, FD_CLOEXEC);

    const struct passwd *account = getpwuid(getuid());
    AUTO_FREE char *owner = account ? text_copy(account->pw_name) : text_format("%u", getuid()), *name = NULL;
    if (mode == MODE_SANDBOX)
        dprintf(STDOUT_FILENO, "This sandbox signs on only %s, and asks for no password.\n\n", owner);
    while (text_is_empty(name)) {
        free(name);
        name = ask("User: ", true);
    }
    alarm(PATIENCE_SECONDS);
    if (find_user(name) < 0)
        text_lower(name);

    if (mode != MODE_SYSTEM && !text_equal(name, owner))
        conclude((SignonVerdict){ .refusal = text_format("SBS7053: Only its owner, %s, can sign on here.", owner) });
    conclude((SignonVerdict){ .uid = optional_of(mode == MODE_SANDBOX ? getuid() : authenticate(name, argv[2])) });
}
