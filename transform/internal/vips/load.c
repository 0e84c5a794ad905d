#include "vips.h"

static void ignore_log(const gchar *domain, GLogLevelFlags level, const gchar *message, gpointer data) {}

void rf_configure(void) {
  static const char *const loaders[] = {
      "VipsForeignLoadJpegBuffer", "VipsForeignLoadPngBuffer",  "VipsForeignLoadWebpBuffer",
      "VipsForeignLoadNsgifBuffer", "VipsForeignLoadTiffBuffer", "VipsForeignLoadHeifBuffer",
      "VipsForeignLoadJxlBuffer",  "VipsForeignLoadSvgBuffer",
  };
  vips_block_untrusted_set(TRUE);
  vips_operation_block_set("VipsForeignLoad", TRUE);
  for (int i = 0; i < VIPS_NUMBER(loaders); i++) vips_operation_block_set(loaders[i], FALSE);

  /* No operation is ever repeated, and a cached one would outlive the Go memory it reads. */
  vips_cache_set_max(0);
  vips_concurrency_set(1);
  /* Decoders warn about many ordinary files. */
  g_log_set_handler("VIPS", G_LOG_LEVEL_WARNING | G_LOG_LEVEL_INFO, ignore_log, NULL);
}

int rf_call(const char *operation, const char *options, void *in, void *out, ...) {
  va_list none;
  va_start(none, out);
  int failed = vips_call_split_option_string(operation, options, none, in, out);
  va_end(none);
  return failed;
}

/* The loader is named, never guessed, so a file cannot choose another. */
VipsImage *rf_load(const char *loader, const void *data, size_t size, const char *options) {
  VipsImage *out = NULL;
  VipsBlob *blob = vips_blob_new(NULL, data, size);
  int failed = rf_call(loader, options, blob, &out, NULL);
  vips_area_unref(VIPS_AREA(blob));
  return failed ? NULL : out;
}

int rf_int(VipsImage *image, const char *name, int fallback) {
  int value;
  return vips_image_get_typeof(image, name) && !vips_image_get_int(image, name, &value) ? value : fallback;
}

const void *rf_profile(VipsImage *image, size_t *size) {
  const void *data;
  if (!vips_image_get_typeof(image, VIPS_META_ICC_NAME) || vips_image_get_blob(image, VIPS_META_ICC_NAME, &data, size))
    return NULL;
  return data;
}

int *rf_delays(VipsImage *image, int *count) {
  int *delays;
  if (!vips_image_get_typeof(image, "delay") || vips_image_get_array_int(image, "delay", &delays, count))
    return NULL;
  return delays;
}

VipsImage *rf_assume_profile(VipsImage *in, const void *profile, size_t size) {
  VipsImage *out = NULL;
  if (!vips_copy(in, &out, NULL)) vips_image_set_blob_copy(out, VIPS_META_ICC_NAME, profile, size);
  g_object_unref(in);
  return out;
}

static int colour_bands(VipsImage *in) {
  return vips_image_guess_interpretation(in) == VIPS_INTERPRETATION_CMYK ? 4 : in->Bands < 3 ? 1 : 3;
}

static int convert_colour(VipsImage *in, VipsImage **out, int use_profile) {
  if (colour_bands(in) == 4)
    return vips_icc_transform(in, out, "srgb", "embedded", TRUE, "input_profile", "cmyk", "intent",
                              VIPS_INTENT_PERCEPTUAL, "depth", 8, NULL);
  if (use_profile && vips_band_format_isuint(in->BandFmt)) {
    if (!vips_icc_transform(in, out, "srgb", "embedded", TRUE, "intent", VIPS_INTENT_PERCEPTUAL, "depth", 8, NULL))
      return 0;
    /* Browsers ignore a broken profile too. */
    vips_error_clear();
  }
  return vips_colourspace(in, out, in->Bands == 1 ? VIPS_INTERPRETATION_B_W : VIPS_INTERPRETATION_sRGB, NULL);
}

static int convert_alpha(VipsImage *in, VipsImage **out, VipsInterpretation space) {
  double opaque = in->BandFmt == VIPS_FORMAT_USHORT ? 65535 : space == VIPS_INTERPRETATION_scRGB ? 1 : 255;
  return vips_linear1(in, out, 255 / opaque, 0.5, "uchar", TRUE, NULL);
}

/* Returns the value of white for samples that libvips would misread, or else 0.
 * It takes every integer but a 16-bit one for 8 bits, and floats for linear
 * light, though they are encoded as their profile says, or in a TIFF as sRGB. */
static double unusual_white(VipsImage *in) {
  const char *loader;
  int is_tiff = vips_image_get_typeof(in, VIPS_META_LOADER) && !vips_image_get_string(in, VIPS_META_LOADER, &loader) &&
                vips_isprefix("tiffload", loader);
  if (!is_tiff && !vips_image_get_typeof(in, VIPS_META_ICC_NAME)) return 0;
  if (in->Type == VIPS_INTERPRETATION_LAB || in->Type == VIPS_INTERPRETATION_LABS || in->Type == VIPS_INTERPRETATION_XYZ)
    return 0;
  switch (in->BandFmt) {
    case VIPS_FORMAT_UINT: return UINT_MAX;
    case VIPS_FORMAT_INT: return INT_MAX;
    case VIPS_FORMAT_SHORT: return SHRT_MAX;
    case VIPS_FORMAT_CHAR: return SCHAR_MAX;
    case VIPS_FORMAT_FLOAT:
    case VIPS_FORMAT_DOUBLE: return 1;
    default: return 0;
  }
}

static int to_16_bits(VipsImage *in, VipsImage **t, VipsImage **out, double white) {
  VipsInterpretation space = in->Type == VIPS_INTERPRETATION_CMYK ? VIPS_INTERPRETATION_CMYK
                             : in->Bands < 3                      ? VIPS_INTERPRETATION_GREY16
                                                                  : VIPS_INTERPRETATION_RGB16;
  return vips_linear1(in, &t[0], 65535 / white, 0.5, NULL) || vips_cast_ushort(t[0], &t[1], NULL) ||
         vips_copy(t[1], out, "interpretation", space, NULL);
}

/* Alpha is converted apart from colour, as the profile operations do not rescale it. */
static int to_srgb(VipsImage *in, VipsImage **t, VipsImage **out, int use_profile) {
  double white = unusual_white(in);
  if (white ? to_16_bits(in, &t[7], &t[0], white) : vips_image_decode(in, &t[0])) return -1;
  in = t[0];
  VipsInterpretation space = vips_image_guess_interpretation(in);
  int colours = colour_bands(in);
  if (!use_profile && in->BandFmt == VIPS_FORMAT_UCHAR && space == VIPS_INTERPRETATION_sRGB && colours == 3 && in->Bands <= 4)
    return vips_copy(in, out, NULL);
  if (in->Bands == colours)
    return convert_colour(in, &t[1], use_profile) || vips_cast_uchar(t[1], out, NULL);
  return vips_extract_band(in, &t[1], 0, "n", colours, NULL) || convert_colour(t[1], &t[2], use_profile) ||
         vips_colourspace(t[2], &t[3], VIPS_INTERPRETATION_sRGB, NULL) || vips_cast_uchar(t[3], &t[4], NULL) ||
         vips_extract_band(in, &t[5], colours, NULL) || convert_alpha(t[5], &t[6], space) ||
         vips_bandjoin2(t[4], t[6], out, NULL);
}

VipsImage *rf_to_srgb(VipsImage *in, int use_profile) {
  VipsImage *steps[9] = {0}, *out = NULL;
  int failed = to_srgb(in, steps, &out, use_profile);
  for (int i = 0; i < VIPS_NUMBER(steps); i++) VIPS_UNREF(steps[i]);
  g_object_unref(in);
  return failed ? NULL : out;
}

const VipsPel *rf_read(VipsRegion *region, int left, int top, int width, int height, size_t *stride) {
  VipsRect area = {left, top, width, height};
  if (vips_region_prepare(region, &area)) return NULL;
  *stride = VIPS_REGION_LSKIP(region);
  return VIPS_REGION_ADDR(region, left, top);
}
