package storage

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

const longestSignature = 100 * 365 * 24 * 60 * 60

// maxTransform is many times a transform with every parameter.
const maxTransform = 16 << 10

type signing struct {
	ExpiresIn integer
	Transform json.RawMessage
	Paths     []string
	// options is Transform, parsed once for all paths.
	options transform.Options
}

func (s *signing) parseTransform(parser *transform.Parser) error {
	var parameters map[string]any
	if len(s.Transform) > maxTransform {
		return invalid("body/transform can have at most %d bytes", maxTransform)
	}
	decoder := json.NewDecoder(bytes.NewReader(s.Transform))
	// A float would print a million as 1e+06.
	decoder.UseNumber()
	if s.Transform != nil && decoder.Decode(&parameters) != nil {
		return invalid("body/transform must be an object")
	}
	var pairs []string
	for name, value := range parameters {
		// A list such as a crop's is written with spaces between brackets.
		if _, isList := value.([]any); isList {
			value = strings.ReplaceAll(strings.Trim(fmt.Sprint(value), "[]"), " ", ",")
		}
		if value != nil {
			pairs = append(pairs, query.Escape(name)+"="+query.Escape(fmt.Sprint(value)))
		}
	}
	var err error
	s.options, err = parser.Parse(strings.Join(pairs, "&"))
	return err
}

func (c *call) sign() error {
	var s signing
	if err := c.readJSON(&s); err != nil {
		return err
	}
	if s.ExpiresIn < 1 {
		return invalid("body/expiresIn must be a whole number of seconds, at least 1")
	}
	if err := s.parseTransform(c.Guard.Parser); err != nil {
		return err
	}
	if c.key == "" {
		return c.signBatch(s)
	}
	url, err := c.signOne(c.key, s)
	if err != nil {
		return c.explainMissing(err)
	}
	return c.answer(map[string]string{"signedURL": url})
}

func (c *call) signOne(key string, s signing) (string, error) {
	r, err := c.Proxy.Request(c.bucket, key, "")
	if err == nil {
		r = r.WithOptions(s.options)
		err = c.Guard.CheckSigning(c.who, r)
	}
	// A web origin cannot be asked without a download.
	if err == nil && c.Origins.CheckWritable(c.bucket) == nil {
		_, err = c.Objects.Stat(c, c.bucket, key)
	}
	if err != nil {
		return "", err
	}
	claims := auth.URLToken{
		URL:             c.bucket + "/" + key,
		Scope:           auth.Download,
		Transformations: auth.Transformations(r.Query()),
	}
	route := "/object/sign/"
	if claims.Transformations != "" {
		route = "/render/image/sign/"
	}
	token, err := c.Guard.Keys.SignURL(claims, time.Duration(min(s.ExpiresIn, longestSignature))*time.Second)
	// The client encodes the whole URL, so the key goes as it is.
	return route + claims.URL + "?token=" + token, err
}

func (c *call) signBatch(s signing) error {
	if len(s.Paths) < 1 || len(s.Paths) > maxBatch {
		return invalid("body/paths must have 1 to %d items", maxBatch)
	}
	results, err := parallel.Map(s.Paths, func(key string) (map[string]any, error) {
		url, err := c.signOne(key, s)
		if err == nil {
			return map[string]any{"path": key, "signedURL": url, "error": nil}, nil
		}
		switch fault.FromOrigin(err).Code {
		case "not_found", "bad_key", access.CodeForbidden:
			const reason = "Either the object does not exist or you do not have access to it"
			return map[string]any{"path": key, "signedURL": nil, "error": reason}, nil
		}
		return nil, err
	})
	if err != nil {
		return err
	}
	return c.answer(results)
}

func (c *call) signUpload() error {
	if !c.Guard.Allows(c.who, access.Write, c.bucket, c.key) {
		return errPolicy
	}
	if _, err := c.destination(c.bucket, c.key); err != nil {
		return err
	}
	upsert := c.wantsUpsert()
	_, err := c.Objects.Stat(c, c.bucket, c.key)
	if err == nil && !upsert {
		return duplicate("KeyAlreadyExists")
	}
	if origin.IgnoreNotFound(err) != nil {
		return err
	}
	claims := auth.URLToken{URL: c.bucket + "/" + c.key, Scope: auth.Upload, Upsert: &upsert, Owner: c.who.Subject}
	token, err := c.Guard.Keys.SignURL(claims, c.uploadTokenLife)
	if err != nil {
		return err
	}
	// The client reads the token from this URL's query, so what would end its path is escaped.
	path := strings.NewReplacer("%", "%25", "#", "%23", "?", "%3F").Replace(claims.URL)
	return c.answer(map[string]string{"url": "/object/upload/sign/" + path + "?token=" + token, "token": token})
}
