/* Calls an object through the header that the release wrote for it. */

#include <stdio.h>

#include "stored/filter.h"

int main(void)
{
    Filter filter;
    settled(&filter, 8);
    const int level = smooth(&filter, 808, 3);
    printf("%d %d %d\n", level, filter.trend.tag == Trend_Rising, filter.trend.Rising);
    return 0;
}
