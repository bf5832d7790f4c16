#include "units/prestart/callers.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/listener.h"
#include "common/protocol/prestart-address.h"

/* Of the connections that the gate can hold, the part for the callers of one user. */
#define USER_SHARE 4

typedef struct Caller {
    WorkerSet *set;
    int socket;
    uid_t uid;
    sd_event_source *input;
    int64_t tag;
    const Worker *worker; /* that has its request. It is only compared */
    bool is_certain;      /* of that */
    unsigned n_untagged;  /* requests since it came */
} Caller;

void callers_match(const Worker *worker, Optional tag) {
    VECTOR_FOREACH (Caller, caller, &worker->set->callers) {
        if (caller->tag == 0)
            continue;
        if (tag.is_set && tag.value == caller->tag) {
            caller->worker = worker;
            caller->is_certain = true;
        } else if (!tag.is_set && !caller->is_certain) {
            caller->worker = ++caller->n_untagged == 1 ? worker : NULL;
            if (caller->n_untagged == 2)
                packet_send(caller->socket, PACKET_DONE, NULL, -1);
        } else if (caller->worker == worker) {
            caller->worker = NULL;
        }
    }
}

void callers_tell(const Worker *worker, const char *failure) {
    VECTOR_FOREACH (Caller, caller, &worker->set->callers)
        if (caller->worker == worker) {
            packet_send(caller->socket, PACKET_DONE, failure, -1);
            caller->worker = NULL;
        }
}

static int on_packet(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Caller *caller = userdata;
    AUTO_PACKET Packet packet = { .fd = -1 };
    int r = packet_receive(fd, &packet);
    if (r == -EAGAIN || (r >= 0 && packet.kind == PACKET_WATCH && text_to_number(packet.text, &caller->tag) >= 0 &&
                         packet_send(fd, PACKET_WATCH, NULL, -1) >= 0))
        return 0;
    vector_remove(&caller->set->callers, caller);
    source_drop(&caller->input);
    close(caller->socket);
    free(caller);
    return 0;
}

static bool has_room_for(const WorkerSet *set, uid_t uid) {
    size_t count = 0;
    VECTOR_FOREACH (const Caller, caller, &set->callers)
        count += caller->uid == uid;
    return count < set->gate->most_held / USER_SHARE && set->callers.count < set->gate->most_held / 2;
}

static int on_caller(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    WorkerSet *set = userdata;
    struct ucred peer;
    AUTO_CLOSE int socket = listener_accept(source, 0);
    if (socket < 0 || getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer }) < 0 ||
        !has_room_for(set, peer.uid))
        return 0;
    Caller *caller = NEW(Caller);
    *caller = (Caller){ set, fd_take(&socket), peer.uid };
    vector_append(&set->callers, caller);
    sd_event_add_io(set->gate->event, &caller->input, caller->socket, EPOLLIN, on_packet, caller);
    return 0;
}

/* It is open to those who can make a request. */
int callers_open(WorkerSet *set) {
    const GateDescription *description = &set->gate->description;
    AUTO_FREE char *path = gate_path(&set->gate->instance, set->gate->id, "calls");
    unlink(path);
    int listener = address_listen(path, SOCK_SEQPACKET | SOCK_NONBLOCK, (gid_t) optional_or(description->group, -1));
    if (listener < 0)
        return listener;
    if (lchown(path, (uid_t) optional_or(description->owner, -1), -1) < 0 ||
        (!text_after(description->listen, "/") && chmod(path, 0666) < 0))
        return -errno;
    return sd_event_add_io(set->gate->event, NULL, listener, EPOLLIN, on_caller, set);
}
