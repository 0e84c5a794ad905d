#ifndef RF_VIPS_H
#define RF_VIPS_H

/* libvips takes optional arguments as C varargs, which Go cannot pass. Every
 * function here returns NULL or non-zero on failure, with the reason in
 * libvips's error buffer. A function that takes an image consumes it. */

#include <vips/vips.h>

/* All zero for a library that is not loaded. */
typedef struct {
  unsigned major, minor, patch;
} rf_version;
rf_version rf_heif_version(void);
rf_version rf_jxl_version(void);
rf_version rf_rsvg_version(void);
rf_version rf_webp_version(void);
rf_version rf_lcms_version(void);
rf_version rf_aom_version(void);
rf_version rf_png_version(void);
rf_version rf_quantiser_version(void);
/* Calls a function that returns a version as text. */
rf_version rf_version_from_text(const char *function);

void rf_configure(void);
void rf_allow(const char *loader);
/* Runs a loader or saver with options written as "[name=value,...]". Pass NULL last. */
int rf_call(const char *operation, const char *options, void *in, void *out, ...);

VipsImage *rf_load(const char *loader, const void *data, size_t size, const char *options);
int rf_int(VipsImage *image, const char *name, int fallback);
const void *rf_profile(VipsImage *image, size_t *size);
int *rf_delays(VipsImage *image, int *count);
int rf_colours(VipsImage *image);
/* Makes samples 8 or 16 bits of grey, RGB or CMYK, with one of alpha at most. */
VipsImage *rf_plain_samples(VipsImage *in);
const VipsPel *rf_read(VipsRegion *region, int left, int top, int width, int height, size_t *stride);

VipsImage *rf_wrap(const void *pix, int width, int height, int channels);
VipsImage *rf_affine(VipsImage *in, const double *matrix, double dx, double dy, int width, int height,
                     int repeat_edges);
VipsImage *rf_blur(VipsImage *in, double sigma);
VipsImage *rf_sharpen(VipsImage *in, double sigma);
VipsImage *rf_grey(VipsImage *in);
VipsImage *rf_text(const char *text, const char *font, int dpi);
int rf_write(VipsImage *in, void *pix, size_t size);

void rf_animate(VipsImage *image, int frame_height, const int *delays, int frames, int loop);
VipsArea *rf_save(VipsImage *in, const char *saver, const char *options);

#endif
