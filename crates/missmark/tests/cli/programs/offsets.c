/* Reads and writes the files "data" and "log" in every way that decides an offset. Each transfer
   has a length of its own, and its comment gives the offset. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <sys/sendfile.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

static char bytes[1000];
static int opened_by_thread;

static void *thread(void *unused) {
    opened_by_thread = open("data", O_RDONLY);
    read(opened_by_thread, bytes, 11); /* 0 */
    return unused;
}

int main(void) {
    struct iovec two[] = {{bytes, 1}, {bytes, 2}};
    int data = open("data", O_RDWR | O_CREAT | O_TRUNC, 0600);
    write(data, bytes, 1000); /* 0 */
    lseek(data, 100, SEEK_SET);
    read(data, bytes, 1);        /* 100 */
    pread(data, bytes, 2, 500);  /* 500 */
    readv(data, two, 2);         /* 101 */
    pwrite(data, bytes, 4, 600); /* 600 */
    int copy = dup(data);
    read(copy, bytes, 5); /* 104 */
    if (fork() == 0) {
        read(data, bytes, 6); /* 109 */
        close(copy);
        _exit(0);
    }
    wait(NULL);
    write(copy, bytes, 7); /* 115 */
    two[1].iov_len = 7;
    pwritev(data, two, 2, 2000); /* 2000 */
    fcntl(data, F_SETFL, O_APPEND);
    write(copy, bytes, 9); /* 2008 */
    lseek(data, -10, SEEK_END);
    read(data, bytes, 1000); /* 2007, and only 10 */

    pthread_t other;
    pthread_create(&other, NULL, thread, NULL);
    pthread_join(other, NULL);
    read(opened_by_thread, bytes, 12); /* 11 */

    int log = open("log", O_WRONLY | O_APPEND);
    write(log, bytes, 13); /* after what was there */
    int again = open("log", O_WRONLY);
    off_t from = 300;
    sendfile(again, data, &from, 14); /* 300, and 0 */
    write(log, bytes, 15);            /* after the 13 */
    return 0;
}
