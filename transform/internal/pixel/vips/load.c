#include "vips.h"

static void ignore_log(const gchar *domain, GLogLevelFlags level, const gchar *message, gpointer data) {}

void rf_configure(void) {
  vips_block_untrusted_set(TRUE);
  vips_operation_block_set("VipsForeignLoad", TRUE);

  /* No operation is ever repeated, and a cached one would outlive the Go memory it reads. */
  vips_cache_set_max(0);
  vips_concurrency_set(1);
  /* Decoders warn about many ordinary files. */
  g_log_set_handler("VIPS", G_LOG_LEVEL_WARNING | G_LOG_LEVEL_INFO, ignore_log, NULL);
}

void rf_allow(const char *loader) {
  GType type = vips_type_find("VipsOperation", loader);
  if (type) vips_operation_block_set(g_type_name(type), FALSE);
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

/* Such samples mean a colour by themselves, without a profile. */
static int is_absolute(VipsImage *in) {
  switch (in->Type) {
    case VIPS_INTERPRETATION_LAB:
    case VIPS_INTERPRETATION_LABQ:
    case VIPS_INTERPRETATION_LABS:
    case VIPS_INTERPRETATION_XYZ: return 1;
    default: return 0;
  }
}

const void *rf_profile(VipsImage *image, size_t *size) {
  const void *data;
  if (is_absolute(image) || !vips_image_get_typeof(image, VIPS_META_ICC_NAME)) return NULL;
  return vips_image_get_blob(image, VIPS_META_ICC_NAME, &data, size) ? NULL : data;
}

int *rf_delays(VipsImage *image, int *count) {
  int *delays;
  if (!vips_image_get_typeof(image, "delay") || vips_image_get_array_int(image, "delay", &delays, count))
    return NULL;
  return delays;
}

int rf_colours(VipsImage *in) {
  return vips_image_guess_interpretation(in) == VIPS_INTERPRETATION_CMYK ? 4 : in->Bands < 3 ? 1 : 3;
}

/* Returns the value of white for samples that libvips would misread, or else 0.
 * It takes every integer but a 16-bit one for 8 bits, and floats for linear
 * light, though they are encoded as their profile says, or else as sRGB. */
static double unusual_white(VipsImage *in) {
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

/* Alpha is converted apart from colour, as libvips does not rescale it. */
static int from_absolute(VipsImage *in, VipsImage **t, VipsImage **out) {
  if (vips_image_decode(in, &t[0]) || vips_extract_band(t[0], &t[1], 0, "n", 3, NULL)) return -1;
  if (vips_colourspace(t[1], &t[2], VIPS_INTERPRETATION_sRGB, NULL)) return -1;
  if (t[0]->Bands == 3 || t[0]->BandFmt != VIPS_FORMAT_SHORT) return vips_copy(t[2], out, NULL);
  /* The loader puts an unsigned alpha into Lab's signed samples. */
  return vips_extract_band(t[0], &t[3], 3, NULL) || vips_rshift_const1(t[3], &t[4], 8, NULL) ||
         vips_andimage_const1(t[4], &t[5], 0xff, NULL) || vips_cast_uchar(t[5], &t[6], NULL) ||
         vips_bandjoin2(t[2], t[6], out, NULL);
}

static int plain_samples(VipsImage *in, VipsImage **t, VipsImage **out) {
  if (is_absolute(in)) return from_absolute(in, t, out);
  double white = unusual_white(in);
  if (white) {
    if (to_16_bits(in, t, &t[2], white)) return -1;
    in = t[2];
  }
  if (in->BandFmt != VIPS_FORMAT_UCHAR && in->BandFmt != VIPS_FORMAT_USHORT) {
    vips_error("refract", "%s", "unsupported samples");
    return -1;
  }
  int most = rf_colours(in) + 1;
  return in->Bands > most ? vips_extract_band(in, out, 0, "n", most, NULL) : vips_copy(in, out, NULL);
}

VipsImage *rf_plain_samples(VipsImage *in) {
  VipsImage *steps[7] = {0}, *out = NULL;
  int failed = plain_samples(in, steps, &out);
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
