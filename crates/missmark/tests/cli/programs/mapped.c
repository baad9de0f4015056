/* Touches of mapped files, between calls. */
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096 };

int main(void) {
    char byte;
    int fd = open("data", O_RDWR);
    volatile char *shared = mmap(0, 4 * PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, PAGE);
    volatile char *private = mmap(0, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0);
    shared[0];
    shared[100];
    pread(fd, &byte, 1, 7);
    shared[PAGE]++;
    private[0] = 1;
    shared[PAGE + 1];
    shared[0];
    munmap((void *)shared, PAGE);
    shared[3 * PAGE];
    shared = mmap((void *)(shared + PAGE), PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    shared[0];
    for (int again = 0; again < 2; again++) {
        close(fd);
        write(fd = open("journal", O_WRONLY | O_CREAT, 0600), "x", 1);
        unlink("journal");
    }
}
