#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

#include "vips.h"

/* Libraries are looked up by symbol, as libvips may load them as modules, or lack them. */
static unsigned ask(const char *function) {
  unsigned (*version)(void) = (unsigned (*)(void))dlsym(RTLD_DEFAULT, function);
  return version ? version() : 0;
}

static unsigned read_variable(const char *name) {
  const unsigned *value = dlsym(RTLD_DEFAULT, name);
  return value ? *value : 0;
}

static rf_version from_bytes(unsigned v) { return (rf_version){v >> 16 & 0xff, v >> 8 & 0xff, v & 0xff}; }

static rf_version from_decimal(unsigned v) { return (rf_version){v / 10000, v / 100 % 100, v % 100}; }

rf_version rf_heif_version(void) {
  return (rf_version){ask("heif_get_version_number_major"), ask("heif_get_version_number_minor"),
                      ask("heif_get_version_number_maintenance")};
}

rf_version rf_version_from_text(const char *function) {
  rf_version v = {0};
  const char *(*text)(void) = (const char *(*)(void))dlsym(RTLD_DEFAULT, function);
  if (text) sscanf(text(), "%u.%u.%u", &v.major, &v.minor, &v.patch);
  return v;
}

rf_version rf_jxl_version(void) {
  unsigned v = ask("JxlDecoderVersion");
  return (rf_version){v / 1000000, v / 1000 % 1000, v % 1000};
}

rf_version rf_rsvg_version(void) {
  return (rf_version){read_variable("rsvg_major_version"), read_variable("rsvg_minor_version"),
                      read_variable("rsvg_micro_version")};
}

rf_version rf_webp_version(void) { return from_bytes(ask("WebPGetEncoderVersion")); }

rf_version rf_aom_version(void) { return from_bytes(ask("aom_codec_version")); }

rf_version rf_png_version(void) { return from_decimal(ask("png_access_version_number")); }

rf_version rf_quantiser_version(void) { return from_decimal(ask("liq_version")); }

rf_version rf_lcms_version(void) {
  unsigned v = ask("cmsGetEncodedCMMversion");
  return (rf_version){v / 1000, v / 10 % 100, v % 10};
}
