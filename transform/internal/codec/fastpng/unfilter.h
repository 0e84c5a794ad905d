#ifndef RF_UNFILTER_H
#define RF_UNFILTER_H

#include <stddef.h>
#include <stdint.h>

/* A line is a filter's number and a row. One that is done must lie before the
 * first, and a spare byte after the last. Returns non-zero for an unknown filter. */
int rf_unfilter(uint8_t *lines, size_t stride, int count, int pixel_bytes);

#endif
