#include "policy/core/library-folders.h"

#include <errno.h>
#include <limits.h>
#include <sys/acl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <acl/libacl.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/model/tables/types.h"
#include "policy/bus/caller.h"
#include "policy/core/libraries.h"

#define LINKS_LIMIT 40
#define FOLDER_MODE 0755
#define PLAIN_ACCESS "user::rwx,group::r-x,other::r-x"
/* It gives nothing that root lacks, and tells our access list from an administrator's. */
#define OUR_MARK "user:0:r-x"

static char *find_opening(const char *path, bool is_goal, int *n_links);

static char *find_opening_behind(const char *link, bool is_goal, int *n_links) {
    char target[PATH_MAX] = "";
    if (++*n_links > LINKS_LIMIT || readlink(link, target, sizeof target - 1) <= 0)
        return text_copy(link);
    int parent_length = *target == '/' ? 0 : (int) (strrchr(link, '/') - link) + 1;
    AUTO_FREE char *path = text_format("%.*s%s", parent_length, link, target);
    return find_opening(path, is_goal, n_links);
}

/* Others may write to a sticky folder on the way, such as /tmp, since they cannot replace what is ours in it. */
static char *find_opening_at(const char *path, bool is_goal, int *n_links) {
    struct statx status;
    if (statx(AT_FDCWD, path, AT_STATX_DONT_SYNC | AT_SYMLINK_NOFOLLOW, STATX_UID | STATX_MODE, &status) < 0)
        return NULL;
    if (status.stx_uid != 0 && status.stx_uid != getuid())
        return text_copy(path);
    if (S_ISLNK(status.stx_mode))
        return find_opening_behind(path, is_goal, n_links);
    bool is_open = status.stx_mode & (S_IWGRP | S_IWOTH) && (is_goal || !(status.stx_mode & S_ISVTX));
    return is_open ? text_copy(path) : NULL;
}

static char *find_opening(const char *path, bool is_goal, int *n_links) {
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        AUTO_FREE char *above = text_copy_n(path, slash - path);
        char *opening = find_opening_at(above, false, n_links);
        if (opening)
            return opening;
    }
    return find_opening_at(path, is_goal, n_links);
}

char *folder_find_opening(const Manager *manager, const char *path) {
    int n_links = 0;
    /* The folders above a user's own are often open to a group that has only that user. */
    return (manager->instance.mode == MODE_SYSTEM ? find_opening : find_opening_at)(path, true, &n_links);
}

static void want_link(const Manager *manager, Value *wanted, const char *name, const char *mount) {
    AUTO_FREE char *target = text_format("%s/%s", mount, name), *opening = folder_find_opening(manager, target);
    if (opening)
        log_warning("Library %s has no folder for as long as others can write to %s.", name, opening);
    else
        value_set_text(wanted, name, target);
}

/* By library: an empty text for a folder, or the target of a link. One whose ASP group is not Available has neither. */
static Value *wanted_folders(const Manager *manager) {
    AUTO_VALUE Value *mounts = value_new_record();
    CATALOG_FOREACH (device, &manager->catalog, &asp_device_type, NULL)
        if (asp_group_check(manager, device->id.name, NULL) >= 0)
            value_set_text(mounts, device->id.name, object_text(device, "MOUNTPOINT"));
    Value *wanted = value_new_record();
    CATALOG_FOREACH (library, &manager->catalog, &library_type, NULL) {
        const char *group = object_text(library, "ASPDEV"), *mount = value_get_text(mounts, group);
        if (mount)
            want_link(manager, wanted, library->id.name, mount);
        else if (*group == '*')
            value_set_text(wanted, library->id.name, "");
    }
    return wanted;
}

static bool is_link_to(int folder, const char *path, const char *target) {
    char found[PATH_MAX] = "";
    return readlinkat(folder, path, found, sizeof found - 1) > 0 && text_equal(found, target);
}

/* Takes the folders that are there out of those wanted. Only links and empty folders are ever removed. */
static void survey_folders(const char *folder, Value *wanted) {
    CLEANUP(closedirp) DIR *entries = opendir(folder);
    for (struct dirent *entry; entries && (entry = folder_next(entries));) {
        const char *name = entry->d_name, *target = value_get_text(wanted, name);
        if (entry->d_type != DT_LNK && entry->d_type != DT_DIR)
            continue;
        /* A link in the place of a folder is an administrator's, who has moved that. */
        if (text_equal(target, ""))
            value_unset(wanted, name);
        else if (name_is_valid(name) && !is_link_to(dirfd(entries), name, target))
            unlinkat(dirfd(entries), name, entry->d_type == DT_DIR ? AT_REMOVEDIR : 0);
    }
}

static int make_folder(const char *folder, const char *name, const char *target) {
    AUTO_FREE char *path = text_format("%s/%s", folder, name);
    int r = folder_make(*target ? target : path, FOLDER_MODE);
    if (r < 0 || !*target || is_link_to(AT_FDCWD, path, target))
        return r;
    return symlink(target, path) < 0 ? -errno : 0;
}

/* The kernel reads an access list by the same rule as we do a library's authority. NULL if nobody is excluded. */
static char *wanted_access(const Catalog *catalog, const Object *library) {
    AUTO_VALUE Value *accounts = authority_use_by_account(catalog, library);
    bool excludes_any = false;
    VALUE_FOREACH_MEMBER (account, accounts)
        excludes_any |= !value_flag(account.value);
    if (!excludes_any)
        return NULL;
    gid_t administrators;
    if (account_find(true, ADMINISTRATORS_GROUP, &administrators)) {
        AUTO_FREE char *key = grant_key(true, administrators);
        value_set_flag(accounts, key, true);
    }
    Buffer text = { 0 };
    const char *public = value_get_flag(accounts, PUBLIC_GRANT) ? "r-x" : "---";
    buffer_printf(&text, "user::rwx,group::%s,other::%s,mask::r-x," OUR_MARK, public, public);
    VALUE_FOREACH_MEMBER (account, accounts)
        if (!words_contain(PUBLIC_GRANT " user:0", account.key))
            buffer_printf(&text, ",%s:%s", account.key, value_flag(account.value) ? "r-x" : "---");
    return buffer_take(&text);
}

static void free_acl_object(void *pointer) {
    if (*(void **) pointer)
        acl_free(*(void **) pointer);
}
#define AUTO_ACL CLEANUP(free_acl_object)

/* `wanted` is NULL to open it to all. A folder that an administrator has closed by hand is left as it is. */
static int set_access(const char *path, const char *wanted) {
    AUTO_ACL acl_t present = acl_get_file(path, ACL_TYPE_ACCESS);
    if (!present)
        return wanted && errno != ENOENT ? -errno : 0;
    AUTO_ACL char *text = allocated(acl_to_any_text(present, NULL, ',', TEXT_NUMERIC_IDS));
    if (!strstr(text, OUR_MARK) && (!wanted || strstr(text, "other::---")))
        return 0;
    AUTO_ACL acl_t list = acl_from_text(wanted ? wanted : PLAIN_ACCESS);
    return !list || (acl_cmp(present, list) != 0 && acl_set_file(path, ACL_TYPE_ACCESS, list) < 0) ? -errno : 0;
}

static void close_folders(const Manager *manager, const char *folder) {
    CATALOG_FOREACH (library, &manager->catalog, &library_type, NULL) {
        AUTO_FREE char *path = text_format("%s/%s", folder, library->id.name),
                       *wanted = wanted_access(&manager->catalog, library);
        int r = set_access(path, wanted);
        if (r < 0)
            log_warning("Cannot set an access list on %s, so those who are excluded from it can run its programs: %s.",
                        path, strerror(-r));
    }
}

void library_folders_update(const Manager *manager) {
    AUTO_FREE char *folder = libraries_folder(manager);
    AUTO_VALUE Value *wanted = wanted_folders(manager);
    survey_folders(folder, wanted);
    VALUE_FOREACH_MEMBER (library, wanted) {
        int r = make_folder(folder, library.key, value_text(library.value));
        if (r < 0)
            log_warning("Cannot make the folder of library %s: %s.", library.key, strerror(-r));
    }
    if (manager->instance.mode == MODE_SYSTEM)
        close_folders(manager, folder);
}
