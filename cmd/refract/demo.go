package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/refract/refract/internal/config"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/internal/samples"
)

var demoQueries = []string{
	"width=800",
	"width=400&height=300&resize=cover&rotation=5",
	"crop=square&width=300&gravity=smart",
	"width=500&height=500&resize=pad&background=navy&format=avif",
}

// demo is serve with every bucket public, and something to look at.
func demo(args []string) error {
	location := ""
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		location, args = args[0], args[1:]
	}
	if location == "" {
		home, err := os.UserCacheDir()
		if err != nil {
			return err
		}
		location = filepath.Join(home, "refract-demo", "origin")
		if err := samples.Draw(filepath.Join(location, samples.Bucket)); err != nil {
			return err
		}
	}
	c, err := config.Load(append([]string{"--origin", location}, args...), os.Getenv)
	if err != nil {
		return usageError{err}
	}
	if len(c.Public) == 0 {
		c.Public = []string{"*"}
	}
	return serveUntilSignalled(c, func(public, admin net.Addr) {
		fmt.Print("\nRefract is running. Open:\n\n")
		object := "BUCKET/KEY"
		if found := samples.FindPicture(c.Origin); found != "" {
			object = query.EscapePath(found)
		}
		for _, q := range demoQueries {
			fmt.Printf("  %s/img/%s?%s\n", localURL(public.String()), object, q)
		}
		fmt.Printf("\nMetrics: %s/metrics\nCtrl-C stops it.\n\n", localURL(admin.String()))
	})
}
