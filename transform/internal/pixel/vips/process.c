#include "vips.h"

static VipsImage *consume(VipsImage *in, int failed, VipsImage **out) {
  g_object_unref(in);
  return failed ? NULL : *out;
}

VipsImage *rf_wrap(const void *pix, int width, int height, int channels) {
  VipsImage *image = vips_image_new_from_memory(pix, (size_t)width * height * channels, width, height,
                                                channels, VIPS_FORMAT_UCHAR);
  if (image) image->Type = channels == 1 ? VIPS_INTERPRETATION_B_W : VIPS_INTERPRETATION_sRGB;
  return image;
}

VipsImage *rf_affine(VipsImage *in, const double *matrix, double dx, double dy, int width, int height,
                     int repeat_edges) {
  /* libvips paints black just beyond its input, so give it a border to spare. */
  enum { BORDER = 4 };
  VipsImage *bordered, *out;
  int failed = vips_embed(in, &bordered, BORDER, BORDER, in->Xsize + 2 * BORDER, in->Ysize + 2 * BORDER,
                          "extend", repeat_edges ? VIPS_EXTEND_COPY : VIPS_EXTEND_BLACK, NULL);
  if (!consume(in, failed, &bordered)) return NULL;
  VipsArrayInt *area = vips_array_int_newv(4, 0, 0, width, height);
  VipsInterpolate *bicubic = vips_interpolate_new("bicubic");
  failed = vips_affine(bordered, &out, matrix[0], matrix[1], matrix[2], matrix[3], "interpolate", bicubic,
                       "oarea", area, "idx", dx - BORDER, "idy", dy - BORDER, "premultiplied", TRUE, NULL);
  g_object_unref(bicubic);
  vips_area_unref(VIPS_AREA(area));
  return consume(bordered, failed, &out);
}

/* The integer mask is coarse enough to shift brightness, hence floats and rounding. */
VipsImage *rf_blur(VipsImage *in, double sigma) {
  VipsImage *blurred, *out;
  int failed = vips_gaussblur(in, &blurred, sigma, "min_ampl", 0.05, "precision", VIPS_PRECISION_FLOAT, NULL);
  if (!consume(in, failed, &blurred)) return NULL;
  return consume(blurred, vips_linear1(blurred, &out, 1, 0.5, "uchar", TRUE, NULL), &out);
}

VipsImage *rf_sharpen(VipsImage *in, double sigma) {
  VipsImage *out;
  return consume(in, vips_sharpen(in, &out, "sigma", sigma, NULL), &out);
}

VipsImage *rf_grey(VipsImage *in) {
  VipsImage *grey, *out;
  int has_alpha = in->Bands == 4;
  if (!consume(in, vips_colourspace(in, &grey, VIPS_INTERPRETATION_B_W, NULL), &grey)) return NULL;
  return has_alpha ? consume(grey, vips_colourspace(grey, &out, VIPS_INTERPRETATION_sRGB, NULL), &out) : grey;
}

/* libvips reads Pango markup, which the text must not be taken for. */
VipsImage *rf_text(const char *text, const char *font, int dpi) {
  VipsImage *out = NULL;
  char *plain = g_markup_escape_text(text, -1);
  int failed = vips_text(&out, plain, "font", font, "dpi", dpi, "align", VIPS_ALIGN_CENTRE, NULL);
  g_free(plain);
  return failed ? NULL : out;
}

int rf_write(VipsImage *in, void *pix, size_t size) {
  VipsImage *out = NULL;
  if (VIPS_IMAGE_SIZEOF_IMAGE(in) != size)
    vips_error("refract", "%s", "unexpected pixel layout");
  else
    out = rf_wrap(pix, in->Xsize, in->Ysize, in->Bands);
  int failed = !out || vips_image_write(in, out);
  VIPS_UNREF(out);
  g_object_unref(in);
  return failed;
}

void rf_animate(VipsImage *image, int frame_height, const int *delays, int frames, int loop) {
  vips_image_set_int(image, VIPS_META_PAGE_HEIGHT, frame_height);
  vips_image_set_array_int(image, "delay", delays, frames);
  vips_image_set_int(image, "loop", loop);
}

VipsArea *rf_save(VipsImage *in, const char *saver, const char *options) {
  VipsArea *out = NULL;
  int failed = rf_call(saver, options, in, &out, NULL);
  g_object_unref(in);
  return failed ? NULL : out;
}
