#include "common/model/program.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/name.h"

/* What the kernel reads of a script. */
#define SHEBANG_LIMIT 256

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

/* The file that execvp() has tried. */
static char *find_executable(const char *program) {
    if (strchr(program, '/'))
        return access(program, X_OK) == 0 ? text_copy(program) : NULL;
    AUTO_FREE char *folders = text_copy(getenv("PATH"));
    for (char *rest = folders, *folder; (folder = strsep(&rest, ":"));) {
        AUTO_FREE char *path = text_format("%s/%s", *folder ? folder : ".", program);
        if (access(path, X_OK) == 0)
            return TAKE(path);
    }
    return NULL;
}

/* The kernel gives the same error for a program and for the interpreter that it names. NULL if it is the program's. */
static char *blame_interpreter(const char *path, int error) {
    char head[SHEBANG_LIMIT + 1] = "";
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0 || read(fd, head, SHEBANG_LIMIT) < 0)
        return NULL;
    if (!text_after(head, "#!"))
        return error == ENOENT ? text_format("Cannot run %s: the loader that it was built for is not here.", path)
                               : NULL;

    char *interpreter = head + 2 + strspn(head + 2, " \t");
    interpreter[strcspn(interpreter, " \t\n")] = '\0';
    if (strchr(interpreter, '\r'))
        return text_format("Cannot run %s: its #! line ends in a carriage return, as lines do on Windows. dos2unix "
                           "would mend that.",
                           path);
    if (error != ENOENT && access(interpreter, X_OK) == 0)
        return NULL;
    AUTO_FREE char *shown = text_excerpt(interpreter);
    return text_format("Cannot run the interpreter %s, which the #! line of %s names: %s.", shown, path,
                       strerror(error));
}

char *program_describe_failure(const char *program, int error) {
    AUTO_FREE char *path = error == ENOENT || error == EACCES || error == ENOTDIR ? find_executable(program) : NULL;
    char *text = path ? blame_interpreter(path, error) : NULL;
    if (text)
        return text;
    if (error == ENOENT && !strchr(program, '/'))
        return text_format("There is no program %s in its PATH.", program);
    return text_format("Cannot run %s: %s.", program, strerror(error));
}
