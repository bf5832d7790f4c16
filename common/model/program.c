#include "common/model/program.h"

#include <errno.h>
#include <sys/stat.h>

#include "common/base/file.h"
#include "common/model/name.h"

static char *find_in_library(const char *libraries_folder, const char *library, const char *name) {
    AUTO_FREE char *path = text_format("%s/%s", libraries_folder, library), *best = NULL;
    AUTO_FREE char *lower = text_lower(text_copy(name));
    CLEANUP(closedirp) DIR *folder = opendir(path);
    int best_rank = 0;
    for (struct dirent *entry; folder && (entry = folder_next(folder));) {
        struct stat status;
        if (strcasecmp(entry->d_name, name) != 0 || fstatat(dirfd(folder), entry->d_name, &status, 0) < 0 ||
            !S_ISREG(status.st_mode))
            continue;
        int rank = text_equal(entry->d_name, name) ? 3 : text_equal(entry->d_name, lower) ? 2 : 1;
        if (rank > best_rank || (best && rank == best_rank && strcmp(entry->d_name, best) < 0)) {
            best_rank = rank;
            text_replace(&best, entry->d_name);
        }
    }
    return best ? text_format("%s/%s", path, best) : NULL;
}

int program_find(const char *libraries_folder, const char *search_list, const char *current, const char *program,
                 char **ret_path) {
    if (*program == '/') {
        *ret_path = text_copy(program);
        return 0;
    }
    QualifiedName id = qualified_name_split(program);
    const char *cursor = id.library;
    if (text_equal(id.library, "*CURLIB"))
        cursor = current ? current : "QGPL";
    else if (!name_is_valid(id.library))
        cursor = search_list;

    char library[NAME_SIZE];
    while (libraries_folder && words_next(&cursor, library, sizeof library)) {
        char *path = name_is_valid(library) ? find_in_library(libraries_folder, library, id.name) : NULL;
        if (path) {
            *ret_path = path;
            return 0;
        }
    }
    return -ENOENT;
}

char *program_search_path(const char *libraries_folder, const char *search_list, const char *inherited) {
    Buffer path = { 0 };
    char library[NAME_SIZE];
    while (words_next(&search_list, library, sizeof library))
        buffer_printf(&path, "%s/%s:", libraries_folder, library);
    while (libraries_folder && text_after(text_after(inherited, libraries_folder), "/") && strchr(inherited, ':'))
        inherited = strchr(inherited, ':') + 1;
    buffer_append(&path, inherited);
    return buffer_take(&path);
}
