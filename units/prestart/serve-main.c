#include "units/prestart/serve.h"

int main(int argc, char **argv) {
    return serve_main(argc, argv);
}
