package app

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/access/links"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
)

// A token for a script is brief, and one that a person signs in with lasts their day.
const usualLife, linkLife = time.Hour, 12 * time.Hour

// signer is what the two commands that make tokens share.
type signer struct {
	*config.Config
	keys     *auth.Keys
	validFor time.Duration
	args     []string
}

func newSigner(args []string, own *pflag.FlagSet) (s signer, err error) {
	setting.Flag(own, &s.validFor, "expires", setting.Timeout, "", "")
	s.Config, s.args, err = loadToolSettings(args, own)
	if err != nil {
		return s, err
	}
	if s.Keys.Secret == "" {
		return s, misuse("give the server's secret as --jwt-secret or REFRACT_JWT_SECRET, or its --config")
	}
	s.keys, err = auth.NewKeys(context.Background(), auth.Config{Secret: s.Keys.Secret}, slog.Default())
	return s, err
}

func token(args []string) error {
	var who auth.Principal
	own := pflag.NewFlagSet("token", pflag.ContinueOnError)
	own.StringVar(&who.Role, "role", "", "")
	own.StringVar(&who.Subject, "sub", "", "")
	own.StringVar(&who.Org, "org", "", "")
	own.StringVar(&who.OrgRole, "org-role", "", "")
	var asLink bool
	setting.Flag(own, &asLink, "link", setting.Boolean, false, "")
	s, err := newSigner(args, own)
	if err != nil {
		return err
	}
	life := usualLife
	if asLink {
		life = linkLife
	}
	if asLink && who == (auth.Principal{}) {
		who.Role = auth.ServiceRole
	}
	namesSomeone := who.Role != "" || who.Subject != ""
	if len(s.args) > 0 || !namesSomeone {
		return misuse("give --sub for a user, or --role service_role for a key that may do anything")
	}
	who.Role = cmp.Or(who.Role, "authenticated")
	text, err := s.keys.MintBearer(who, cmp.Or(s.validFor, life))
	if err != nil {
		return err
	}
	if asLink {
		text = signInLink(cmp.Or(s.PublicURL, localURL(s.Listen)), text)
	}
	_, err = fmt.Println(text)
	return err
}

// signInLink has the token in its fragment, which reaches no server and no log.
func signInLink(base, token string) string { return base + "/studio/#token=" + token }

func sign(args []string) error {
	s, err := newSigner(args, pflag.NewFlagSet("sign", pflag.ContinueOnError))
	if err != nil {
		return err
	}
	if len(s.args) == 0 || len(s.args) > 2 {
		return misuse("name one image, as it would be in a URL")
	}
	base := cmp.Or(s.PublicURL, localURL(s.Listen))
	target := strings.Join(s.args, "?")
	before, after, hasRoute := strings.Cut(target, "/img/")
	if hasRoute && (before == "" || strings.Contains(before, "://")) {
		base = cmp.Or(before, base)
		target = after
	}
	object, rawQuery, _ := strings.Cut(target, "?")
	bucket, key, _ := strings.Cut(query.UnescapePath(strings.TrimPrefix(object, "/")), "/")
	parser, _ := s.Parser()
	options, err := parser.Parse(rawQuery)
	if err = cmp.Or(err, origin.CheckName(bucket, key)); err != nil {
		return usageError{err}
	}
	url, err := links.Image{Base: base, Bucket: bucket, Key: key}.Signed(s.keys, options, cmp.Or(s.validFor, usualLife))
	if err != nil {
		return err
	}
	// These are no part of the transform, so they stay beside the token.
	for name, value := range query.Pairs(rawQuery) {
		if name == query.Download || query.IsVersion(name) {
			url += "&" + name + "=" + query.Escape(value)
		}
	}
	_, err = fmt.Println(url)
	return err
}
