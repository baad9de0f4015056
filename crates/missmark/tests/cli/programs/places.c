/* Misses in a function of the main thread, of another thread, and of a forked child. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LINES = 1 << 14 };
static volatile char memory[LINES][64];

#define SWEEP(name, times) \
    __attribute__((noinline)) void *name(void *unused) { \
        for (int at = 0; at < times * LINES; at++) memory[at % LINES][0]; \
        return unused; \
    }

SWEEP(in_main, 5)
SWEEP(in_thread, 3)
SWEEP(in_child, 2)

int main(int count, char **words) {
    pthread_t thread;
    in_main(0);
    pthread_create(&thread, 0, in_thread, 0);
    pthread_join(thread, 0);
    if (count > 1 && words[1][0] == 'f' && fork() == 0) exit(in_child(0) != 0);
    wait(0);
    if (count > 1 && words[1][0] == 'c') *(volatile int *)8 = 1;
}
