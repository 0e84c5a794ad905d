package origin

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/singleflight"

	"github.com/refract/refract/internal/keylock"
)

// support is what a service makes of a write's If-Match and If-None-Match.
type support int32

const (
	unknown support = iota
	enforced
	// ignored conditions are accepted, and the write happens whether or not they hold.
	ignored
	refused
)

// conditions enforces write conditions in this process, until the service is known to enforce them.
type conditions struct {
	support atomic.Int32
	probes  singleflight.Group
	keys    keylock.Set[string]
}

func (c *conditions) are(s support) bool { return support(c.support.Load()) == s }

func (c *conditions) learn(s support) { c.support.Store(int32(s)) }

// sendLocked checks the condition itself, while no other write of ours can reach the key.
func (s *s3) sendLocked(ctx context.Context, w *write) error {
	done, err := s.conditions.keys.Lock(ctx, w.bucket+"/"+w.key)
	if err != nil {
		return err
	}
	defer done()
	if !w.isConditional() {
		return s.send(ctx, w, false)
	}
	now, err := s.Stat(ctx, w.bucket, w.key)
	exists := err == nil
	switch {
	case IgnoreNotFound(err) != nil:
		return err
	case w.IfAbsent && exists, !w.IfAbsent && now.Version != w.IfVersion:
		return ErrConflict
	case s.conditions.are(refused):
		return s.send(ctx, w, false)
	}
	if err := s.send(ctx, w, true); !mayRejectOption(err) {
		return err
	}
	if err := s.send(ctx, w, false); err != nil {
		return err
	}
	s.conditions.learn(refused)
	return nil
}

// enforcesConditions reports whether the service itself lets only one of racing
// writers win. The first call that gets an answer writes and deletes a small
// object below the prefix.
func (s *s3) enforcesConditions(ctx context.Context, bucket, prefix string) (bool, error) {
	_, err, _ := s.conditions.probes.Do(bucket, func() (_ any, err error) {
		if s.conditions.are(unknown) {
			var found support
			if found, err = s.probe(ctx, bucket, prefix+".refract-probe-"+rand.Text()); err == nil {
				s.conditions.learn(found)
			}
		}
		return
	})
	return s.conditions.are(enforced), err
}

func (s *s3) probe(ctx context.Context, bucket, key string) (support, error) {
	put := func(content string, options PutOptions) error {
		options.Size = int64(len(content))
		return s.send(ctx, s.newWrite(bucket, key, strings.NewReader(content), options), true)
	}
	if err := put("first", PutOptions{}); err != nil {
		return unknown, err
	}
	defer func() { _ = s.remove(context.WithoutCancel(ctx), bucket, key) }()
	written, err := s.Stat(ctx, bucket, key)
	if err != nil {
		return unknown, err
	}
	for _, step := range []struct {
		condition PutOptions
		holds     bool
	}{
		{PutOptions{IfAbsent: true}, false},
		{PutOptions{IfVersion: strings.Repeat("0", 32)}, false},
		{PutOptions{IfVersion: written.Version}, true},
	} {
		err := put("second", step.condition)
		conflicts := errors.Is(err, ErrConflict)
		switch {
		case mayRejectOption(err), conflicts && step.holds:
			return refused, nil
		case err == nil && !step.holds:
			return ignored, nil
		case err != nil && !conflicts:
			return unknown, err
		}
	}
	return enforced, nil
}
