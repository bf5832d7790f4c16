/* The program that people run. Loading libraries is most of what a submit costs, so this one has only the verbs that
 * scripts call in loops, and hands the rest to a second program. */
#include "sbsmgr/verbs/verbs.h"

int main(int argc, char **argv) {
    static const Verb *const quick_verbs[] = { &submit_verb, &wait_verb };
    CLEANUP(client_clear) Client client = { 0 };
    int first = verb_skip_mode(&client, argv);
    for (size_t i = 0; i < COUNT_OF(quick_verbs); i++)
        if (text_equal(argv[first], quick_verbs[i]->name))
            return verb_invoke(quick_verbs[i], &client, argc - first, argv + first);
    return verb_hand_over("sbsmgr-verbs", argv);
}
