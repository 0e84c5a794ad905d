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

// The set is what all installed fonts have between them. Without fontconfig it is NULL.
static void *all_letters(void) {
  void *(*pattern)(void) = dlsym(RTLD_DEFAULT, "FcPatternCreate");
  void *(*sort)(void *, void *, int, void **, int *) = dlsym(RTLD_DEFAULT, "FcFontSort");
  void *letters = NULL;
  int result;
  if (pattern && sort) sort(NULL, pattern(), 1, &letters, &result);
  return letters;
}

static int has_letter(void *letters, unsigned letter) {
  int (*has)(void *, unsigned) = dlsym(RTLD_DEFAULT, "FcCharSetHasChar");
  return !has || (letters && has(letters, letter));
}
*/
import "C"

import (
	"sync"
	"unsafe"
)

var allLetters = sync.OnceValue(func() unsafe.Pointer { return C.all_letters() })

// HasGlyph reports whether any installed font has a letter. Where that cannot be asked, it is taken for granted.
func HasGlyph(letter rune) bool { return C.has_letter(allLetters(), C.unsigned(letter)) != 0 }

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
