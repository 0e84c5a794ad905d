/* Per-pixel loops, written so that the compiler vectorises or unrolls them. */

#include <string.h>

#include "raster.h"

/* a * b / 255, rounded. */
static inline uint32_t scale255(uint32_t a, uint32_t b) {
  uint32_t product = a * b + 128;
  return (product + (product >> 8)) >> 8;
}

RF_CLONED static int is_opaque(const uint8_t *pix, size_t count) {
  uint32_t common = UINT32_MAX;
  for (size_t i = 0; i < count; i++) {
    uint32_t pixel;
    memcpy(&pixel, pix + 4 * i, sizeof pixel);
    common &= pixel;
  }
  return ((const uint8_t *)&common)[3] == 255;
}

int rf_is_opaque(const uint8_t *pix, size_t count) { return is_opaque(pix, count); }

void rf_premultiply(uint8_t *pix, size_t count) {
  if (is_opaque(pix, count)) return;
  for (size_t i = 0; i < count; i++, pix += 4) {
    uint8_t alpha = pix[3];
    if (alpha != 255)
      for (int c = 0; c < 3; c++) pix[c] = scale255(pix[c], alpha);
  }
}

void rf_unpremultiply(uint8_t *pix, size_t count) {
  if (is_opaque(pix, count)) return;
  for (size_t i = 0; i < count; i++, pix += 4) {
    uint32_t alpha = pix[3];
    if (alpha == 255) continue;
    /* A filter's overshoot can leave a colour above its alpha. */
    for (int c = 0; c < 3; c++)
      pix[c] = alpha == 0 ? 0 : pix[c] >= alpha ? 255 : (pix[c] * 255 + alpha / 2) / alpha;
  }
}

void rf_underlay(uint8_t *pix, size_t count, const uint8_t *ink) {
  for (size_t i = 0; i < count; i++, pix += 4) {
    uint8_t alpha = pix[3];
    if (alpha != 255)
      for (int c = 0; c < 4; c++)
        pix[c] = (pix[c] < alpha ? pix[c] : alpha) + scale255(ink[c], 255 - alpha);
  }
}

void rf_overlay(uint8_t *pix, const uint8_t *top, size_t count, int opacity) {
  for (size_t i = 0; i < count; i++, pix += 4, top += 4) {
    uint32_t alpha = scale255(top[3], opacity);
    for (int c = 0; c < 4; c++)
      pix[c] = scale255(top[c] < top[3] ? top[c] : top[3], opacity) + scale255(pix[c], 255 - alpha);
  }
}

void rf_blend(uint8_t *pix, const uint8_t *top, size_t count) {
  for (size_t i = 0; i < count; i++, pix += 4, top += 4) {
    if (top[3] == 0) continue;
    uint32_t upper = top[3] * 255, lower = pix[3] * (255 - top[3]), both = upper + lower;
    for (int c = 0; c < 3; c++) pix[c] = (top[c] * upper + pix[c] * lower + both / 2) / both;
    pix[3] = (both + 127) / 255;
  }
}

RF_CLONED static void drop_alpha(const uint8_t *restrict in, uint8_t *restrict out, size_t count) {
  for (size_t i = 0; i < count; i++)
    for (int c = 0; c < 3; c++) out[3 * i + c] = in[4 * i + c];
}

void rf_convert(const uint8_t *in, int from, uint8_t *out, int to, size_t count) {
  if (from == 4 && to == 3) {
    drop_alpha(in, out, count);
    return;
  }
  int step = from == 1 ? 0 : 1;
  for (size_t i = 0; i < count; i++, in += from, out += to) {
    for (int c = 0; c < 3; c++) out[c] = in[c * step];
    if (to == 4) out[3] = 255;
  }
}

static inline uint8_t level(int32_t fixed) {
  int32_t v = (fixed + 32768) >> 16;
  return v < 0 ? 0 : v > 255 ? 255 : v;
}

RF_CLONED static void from_ycbcr(const uint8_t *restrict luma, const uint8_t *restrict cb, const uint8_t *restrict cr,
                                 rf_chroma_weights w, uint8_t *restrict rgb, size_t count) {
  for (size_t i = 0; i < count; i++) {
    int32_t y = luma[i] << 16, blue = cb[i] - 128, red = cr[i] - 128;
    rgb[3 * i] = level(y + w.red_by_cr * red);
    rgb[3 * i + 1] = level(y - w.green_by_cb * blue - w.green_by_cr * red);
    rgb[3 * i + 2] = level(y + w.blue_by_cb * blue);
  }
}

void rf_from_ycbcr(const uint8_t *luma, const uint8_t *cb, const uint8_t *cr, rf_chroma_weights weights,
                   uint8_t *rgb, size_t count) {
  from_ycbcr(luma, cb, cr, weights, rgb, count);
}

/* Tiles keep a transposing read within the cache. */
enum { TILE = 64 };

static inline void gather(const uint8_t *in, ptrdiff_t step_x, ptrdiff_t step_y, int channels,
                          uint8_t *out, int width, int height) {
  for (int left = 0; left < width; left += TILE) {
    int right = left + TILE < width ? left + TILE : width;
    for (int y = 0; y < height; y++)
      for (int x = left; x < right; x++)
        memcpy(out + ((size_t)y * width + x) * channels, in + x * step_x + y * step_y, channels);
  }
}

void rf_gather(const uint8_t *in, ptrdiff_t step_x, ptrdiff_t step_y, int channels, uint8_t *out,
               int width, int height) {
  if (channels == 1)
    gather(in, step_x, step_y, 1, out, width, height);
  else if (channels == 3)
    gather(in, step_x, step_y, 3, out, width, height);
  else
    gather(in, step_x, step_y, 4, out, width, height);
}
