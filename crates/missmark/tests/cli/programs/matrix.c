/* Walks a matrix by rows and by columns, so that every level has misses of its own. */
#include <stdio.h>

enum { SIDE = 192 };
static volatile long matrix[SIDE][SIDE];

int main(void) {
    long sum = 0;
    for (int row = 0; row < SIDE; row++)
        for (int column = 0; column < SIDE; column++) matrix[row][column] = row ^ column;
    for (int row = 0; row < SIDE; row++)
        for (int column = 0; column < SIDE; column++) sum += matrix[column][row];
    printf("%ld\n", sum);
    return 0;
}
