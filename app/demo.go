package app

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/app/internal/routes/studio"
	"github.com/refract/refract/internal/atomicfile"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/internal/samples"
	"github.com/refract/refract/transform"
)

const demoTokenLife = 30 * 24 * time.Hour

var demoQueries = []string{
	"width=800",
	"width=400&height=300&resize=cover&rotation=5",
	"crop=square&width=300&gravity=smart",
	"width=500&height=500&resize=pad&background=navy&format=avif",
}

// demo is serve with something to look at, open to this machine, and a way into the studio.
func demo(args []string) error {
	home, err := os.UserCacheDir()
	if err != nil {
		return err
	}
	home = filepath.Join(home, "refract-demo")
	location := filepath.Join(home, "origin")
	public := samples.Bucket
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		location, args = args[0], args[1:]
		public = access.AllBuckets
	} else if err := samples.Draw(filepath.Join(location, samples.Bucket)); err != nil {
		return err
	}
	c, err := loadSettings(append([]string{"--origin", location}, args...))
	if err != nil {
		return err
	}
	if len(c.Public) == 0 {
		c.Public = []string{public}
	}
	if len(c.UpgradeFormats) == 0 {
		c.UpgradeFormats = []transform.Format{transform.AVIF}
	}
	if c.Keys.Secret == "" {
		if c.Keys.Secret, err = keptSecret(home); err != nil {
			return err
		}
	}
	keys, _ := auth.NewKeys(context.Background(), auth.Config{Secret: c.Keys.Secret}, nil)
	token, err := keys.MintBearer(auth.Principal{Role: auth.ServiceRole}, demoTokenLife)
	if err != nil {
		return err
	}
	return serveUntilSignalled(c, func(public, admin net.Addr) {
		fmt.Print("\nRefract is running. Open:\n\n")
		object := "BUCKET/KEY"
		if found := samples.FindImage(c.Origins.Main); found != "" {
			object = query.EscapePath(found)
		}
		for _, q := range demoQueries {
			fmt.Printf("  %s/img/%s?%s\n", localURL(public.String()), object, q)
		}
		if slices.ContainsFunc(c.groups, isEnabledStudio) {
			fmt.Printf("\nThe studio, signed in:\n\n  %s\n", signInLink(localURL(public.String()), token))
		}
		fmt.Printf("\nLive figures: %s/\nCtrl-C stops it.\n\n", localURL(admin.String()))
	})
}

func isEnabledStudio(group routes.Group) bool {
	s, isStudio := group.(*studio.Group)
	return isStudio && s.Enabled()
}

// keptSecret is the same from run to run, so that a browser stays signed in.
func keptSecret(dir string) (string, error) {
	path := filepath.Join(dir, "secret")
	if secret, err := os.ReadFile(path); err == nil && len(secret) > 0 {
		return string(secret), nil
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	secret := rand.Text() + rand.Text()
	return secret, atomicfile.Write(path, []byte(secret), 0o600)
}
