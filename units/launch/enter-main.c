/* sbsmgr-enter: runs in a job's cgroup, and does what a launch needs of a name service or of PAM, whose modules must
 * never be loaded into a monitor. As root it becomes the job's user, if PAM allows.
 *
 * sbsmgr-enter OPEN-FILES UID asks the same, and is then that user's spawner: see user-spawners.h. */
#include <errno.h>
#include <grp.h>
#include <linux/keyctl.h>
#include <security/pam_appl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/protocol/channel.h"
#include "common/protocol/socket.h"
#include "units/launch/launch.h"
#include "units/launch/spawner-loop.h"
#include "units/launch/spawner.h"

#define FOLDER_PATIENCE (30 * SECOND)

/* Nobody is there to answer, but what a module says is the best reason that we can give. */
static int converse(int count, const struct pam_message **messages, struct pam_response **ret, void *said) {
    for (int i = 0; i < count; i++) {
        if (messages[i]->msg_style != PAM_ERROR_MSG && messages[i]->msg_style != PAM_TEXT_INFO)
            return PAM_CONV_ERR;
        buffer_printf(said, " %s", messages[i]->msg);
    }
    *ret = NEW_ARRAY(struct pam_response, count);
    return PAM_SUCCESS;
}

static void admit(const struct passwd *account) {
    AUTO_BUFFER Buffer said = { 0 };
    pam_handle_t *pam = NULL;
    int result = pam_start("sbsmgr", account->pw_name, &(struct pam_conv){ converse, &said }, &pam);
    if (result == PAM_SUCCESS)
        result = pam_acct_mgmt(pam, 0);
    /* The session is there for pam_limits and pam_selinux. We become the job, so nothing is left to close it. */
    if (result == PAM_SUCCESS)
        result = pam_open_session(pam, PAM_SILENT);
    if (result != PAM_SUCCESS)
        launch_fail("PAM refuses the account %s: %s.%s", account->pw_name, pam_strerror(pam, result),
                    buffer_text(&said));
    pam_end(pam, PAM_SUCCESS | PAM_DATA_SILENT);
}

/* It is root's until logind has mounted it. Without it the job may well work, so it starts in any case. */
static void await_folder(const char *path, uid_t uid) {
    struct stat status;
    for (int64_t deadline = clock_now(CLOCK_BOOTTIME) + FOLDER_PATIENCE;
         (stat(path, &status) < 0 || status.st_uid != uid) && clock_now(CLOCK_BOOTTIME) < deadline;)
        usleep(10 * MILLISECOND);
}

/* Whoever has a session keyring can read all its keys, and ours is the monitor's. The new one is made as root, since
 * a user's quota is 200 keys. Where keyctl() is denied to us, it is denied to the job too. */
static void leave_session_keyring(void) {
    if (syscall(SYS_keyctl, KEYCTL_JOIN_SESSION_KEYRING, NULL) < 0 && errno != ENOSYS && errno != EPERM &&
        errno != EACCES)
        launch_fail("Cannot give it a keyring of its own: %m.");
}

/* Takes all that is the user's but the ids themselves. */
static const struct passwd *open_session(uid_t uid) {
    /* PAM's modules look accounts up too, so this one needs room of its own. */
    static struct passwd account;
    static char room[16384];
    struct passwd *found = NULL;
    errno = getpwuid_r(uid, &account, room, sizeof room, &found);
    if (errno != 0 && errno != ENOENT && errno != ESRCH)
        launch_fail("Cannot look up the account with user id %u: %m.", uid);
    if (!found)
        launch_fail("There is no account with user id %u.", uid);
    if (initgroups(account.pw_name, account.pw_gid) < 0)
        launch_fail("Cannot take the groups of %s: %m.", account.pw_name);
    leave_session_keyring();
    admit(&account);
    return &account;
}

static void become(const struct passwd *account) {
    if (setresgid(account->pw_gid, account->pw_gid, account->pw_gid) < 0 ||
        setresuid(account->pw_uid, account->pw_uid, account->pw_uid) < 0)
        launch_fail("Cannot become %s: %m.", account->pw_name);
    /* As at a login, so that the job finds its user's own keys. */
    syscall(SYS_keyctl, KEYCTL_LINK, KEY_SPEC_USER_KEYRING, KEY_SPEC_SESSION_KEYRING);
}

static int spawn_for(const char *open_files, const char *user) {
    int64_t uid;
    if (spawner_loop_prepare(open_files) < 0 || text_to_number(user, &uid) < 0)
        return 2;
    launch_set_login_id(user);
    const struct passwd *account = open_session((uid_t) uid);
    closefrom(SPAWNER_SOCKET_FD + 1);
    if (socket_send_all(SPAWNER_SOCKET_FD, "", 1, NULL, 0) >= 0)
        spawner_loop_run(&(SpawnerUser){ account, become });
    _exit(0);
}

int main(int argc, char **argv) {
    if (argc == 3)
        return spawn_for(argv[1], argv[2]);
    AUTO_BUFFER Buffer text = { 0 };
    Value *record;
    if (fd_read_all(LAUNCH_RECORD_FD, CHANNEL_LINE_LIMIT, &text) < 0 ||
        value_parse(buffer_text(&text), text.length, &record) < 0)
        launch_fail("sbsmgr-enter was given no job.");

    Launch launch = launch_decode(record);
    uid_t uid = (uid_t) optional_or(launch.uid, -1);
    closefrom(LAUNCH_RECORD_FD);
    if (launch.awaited_folder)
        await_folder(launch.awaited_folder, uid);
    if (launch.sets_login_id)
        launch_set_login_id(label_format("%u", uid).text);
    launch.sets_login_id = false;
    if (uid == getuid())
        launch_as_self(&launch, getpwuid(uid), NULL);

    const struct passwd *account = open_session(uid);
    become(account);
    closefrom(LAUNCH_RECORD_FD);
    launch_as_self(&launch, account, NULL);
}
