#ifndef RF_COLOUR_H
#define RF_COLOUR_H

#include <stddef.h>
#include <stdint.h>

/* The steps of the tables that are indexed by light, from 0 to 1. */
#define RF_LIGHT_STEPS 16383

typedef struct {
  int colours, alpha, deep;
  /* 1, 3 or 4; grey with alpha becomes RGBA. */
  int channels;
} rf_layout;

/* All that leads from curves and primaries to sRGB. */
typedef struct {
  float light[65536];
  /* An HDR image is tone-mapped between the two matrices; any other has only the first. */
  float first[9], second[9];
  int is_hdr, is_hlg;
  float headroom;
  /* By the square root of luminance, and by the brightest channel's share of the headroom. */
  float hlg_gain[RF_LIGHT_STEPS + 1], tone_gain[RF_LIGHT_STEPS + 1];
  uint8_t encoded[RF_LIGHT_STEPS + 1];
} rf_shaper;

void rf_narrow(rf_layout layout, const void *in, uint8_t *out, size_t count);
void rf_shape(const rf_shaper *shaper, rf_layout layout, const void *in, uint8_t *out, size_t count);

#endif
