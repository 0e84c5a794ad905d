package vips

/*
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stddef.h>

// fontconfig is looked up by symbol, as libvips may be built without it.
static void *font_list(const char *function) {
  void *(*get)(void *) = dlsym(RTLD_DEFAULT, function);
  return get ? get(NULL) : NULL;
}

static void *font_folders(void) { return font_list("FcConfigGetFontDirs"); }
static void *font_caches(void) { return font_list("FcConfigGetCacheDirs"); }
static void *font_settings(void) { return font_list("FcConfigGetConfigFiles"); }

static const char *next_path(void *list) {
  const char *(*next)(void *) = dlsym(RTLD_DEFAULT, "FcStrListNext");
  void (*done)(void *) = dlsym(RTLD_DEFAULT, "FcStrListDone");
  const char *path = list ? next(list) : NULL;
  if (list && !path) done(list);
  return path;
}
*/
import "C"

import "unsafe"

// FontPaths loads the fonts' configuration, and returns every folder of fonts,
// and the caches and files of settings.
func FontPaths() (folders, others []string) {
	return paths(C.font_folders()), append(paths(C.font_caches()), paths(C.font_settings())...)
}

func paths(list unsafe.Pointer) (all []string) {
	for path := C.next_path(list); path != nil; path = C.next_path(list) {
		all = append(all, C.GoString(path))
	}
	return all
}
