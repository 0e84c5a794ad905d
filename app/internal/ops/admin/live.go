package admin

import (
	"embed"
	"net/http"

	"github.com/refract/refract/app/internal/assets"
)

//go:embed live
var liveFiles embed.FS

// mountLivePage adds a page that draws /metrics in the browser, so the server keeps no history.
func mountLivePage(mux *http.ServeMux) {
	serve := func(w http.ResponseWriter, r *http.Request, name string) {
		w.Header().Set("Content-Security-Policy", assets.Policy)
		w.Header().Set("Cache-Control", "no-cache")
		http.ServeFileFS(w, r, liveFiles, "live/"+name)
	}
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { serve(w, r, "page.html") })
	mux.HandleFunc("GET /live/{file}", func(w http.ResponseWriter, r *http.Request) {
		serve(w, r, r.PathValue("file"))
	})
}
