#include <math.h>

#include "colour.h"

static inline unsigned sample(rf_layout layout, const void *in, size_t at) {
  return layout.deep ? ((const uint16_t *)in)[at] : ((const uint8_t *)in)[at];
}

static inline uint8_t narrow(rf_layout layout, unsigned value) { return layout.deep ? (value + 128) / 257 : value; }

void rf_narrow(rf_layout layout, const void *in, uint8_t *out, size_t count) {
  int samples = layout.colours + layout.alpha, step = layout.colours > 1;
  for (size_t at = 0; at < count * samples; at += samples, out += layout.channels) {
    for (int c = 0; c < layout.channels - layout.alpha; c++) out[c] = narrow(layout, sample(layout, in, at + c * step));
    if (layout.alpha) out[3] = narrow(layout, sample(layout, in, at + layout.colours));
  }
}

static inline void multiply(const float *m, float *rgb) {
  float r = rgb[0], g = rgb[1], b = rgb[2];
  for (int c = 0; c < 3; c++) rgb[c] = m[3 * c] * r + m[3 * c + 1] * g + m[3 * c + 2] * b;
}

static inline void scale(float gain, float *rgb) {
  for (int c = 0; c < 3; c++) rgb[c] *= gain;
}

static inline float larger(float a, float b) { return a > b ? a : b; }

/* A NaN gives 0. */
static inline int step_of(float share) {
  return share >= 1 ? RF_LIGHT_STEPS : share > 0 ? (int)(share * RF_LIGHT_STEPS + 0.5f) : 0;
}

/* Takes light in the primaries of BT.2020. */
static inline void tone_map(const rf_shaper *shaper, float *rgb) {
  if (shaper->is_hlg) {
    float luminance = 0.2627f * rgb[0] + 0.6780f * rgb[1] + 0.0593f * rgb[2];
    scale(shaper->hlg_gain[step_of(sqrtf(larger(luminance, 0)))], rgb);
  }
  float brightest = larger(rgb[0], larger(rgb[1], rgb[2]));
  if (brightest >= shaper->headroom)
    scale(1 / brightest, rgb);
  else
    scale(shaper->tone_gain[step_of(brightest / shaper->headroom)], rgb);
  multiply(shaper->second, rgb);
}

void rf_shape(const rf_shaper *shaper, rf_layout layout, const void *in, uint8_t *out, size_t count) {
  int samples = layout.colours + layout.alpha, step = layout.colours > 1;
  for (size_t at = 0; at < count * samples; at += samples, out += layout.channels) {
    float rgb[3];
    for (int c = 0; c < 3; c++) rgb[c] = shaper->light[sample(layout, in, at + c * step)];
    multiply(shaper->first, rgb);
    if (shaper->is_hdr) tone_map(shaper, rgb);
    for (int c = 0; c < layout.channels - layout.alpha; c++) out[c] = shaper->encoded[step_of(rgb[c])];
    if (layout.alpha) out[3] = narrow(layout, sample(layout, in, at + layout.colours));
  }
}
