package origin

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"
)

const busyAttempts = 5

// The pauses add up to over a second, as some stores take one write a second for each key. Tests shorten them.
var firstPause = 100 * time.Millisecond

// retryWhileBusy repeats a request for as long as the origin asks for that, within bounds.
func retryWhileBusy(ctx context.Context, request func() error) error {
	pause := firstPause
	for attempt := 1; ; attempt++ {
		err := request()
		if !errors.Is(err, ErrTryAgain) || attempt == busyAttempts {
			return err
		}
		select {
		case <-time.After(pause + rand.N(pause/2)):
		case <-ctx.Done():
			return err
		}
		pause *= 2
	}
}

// MayPass reports whether a failed read is worth repeating at once, as after a
// dead connection. An origin that has said why it failed will say so again.
func MayPass(err error) bool {
	final := []error{
		ErrNotFound, ErrNotModified, ErrInvalidName, ErrDenied, ErrBadCredentials, ErrTryAgain, ErrUnsupported,
	}
	return err != nil && !slices.ContainsFunc(final, func(kind error) bool { return errors.Is(err, kind) })
}
