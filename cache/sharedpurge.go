package cache

import (
	"time"
)

const (
	sharedPurgeWait = 3 * time.Second

	// sharedPurgeDelay gives the other nodes time to receive a purge, and to stop writing its entries.
	// It is also the pause before a purge that has failed is tried again.
	sharedPurgeDelay    = 2 * time.Second
	sharedPurgeAttempts = 150
	sharedPurgeBacklog  = 20_000
	sharedPurgers       = 16
)

// queuedPurge is a purge that no caller waits for.
type queuedPurge struct {
	Scope
	due      time.Time
	attempts int
}

// Purge deletes a scope's entries for every node. If they are many, that goes on
// after it has returned.
func (s *Shared) Purge(scope Scope) error {
	if s == nil {
		return nil
	}
	done := make(chan error, 1)
	go func() {
		err := s.deleteScope(scope)
		if err != nil {
			s.reportFailedPurge(scope, err)
		}
		done <- err
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(sharedPurgeWait):
		return nil
	}
}

// PurgeSoon is [Shared.Purge] in the background, after a moment. It keeps trying for some minutes,
// and logs the scope if it gives up. It waits only if very many purges are queued.
func (s *Shared) PurgeSoon(scope Scope) {
	if s != nil && !s.queuePurge(queuedPurge{Scope: scope}) {
		// Purge logs its own failure.
		_ = s.Purge(scope)
	}
}

func (s *Shared) queuePurge(p queuedPurge) (hasRoom bool) {
	p.due = time.Now().Add(sharedPurgeDelay)
	select {
	case s.purges <- p:
		return true
	default:
		return false
	}
}

func (s *Shared) runPurge(p queuedPurge) {
	select {
	case <-time.After(time.Until(p.due)):
	case <-s.closing:
	}
	err := s.deleteScope(p.Scope)
	if err == nil {
		return
	}
	p.attempts++
	select {
	case <-s.closing:
	default:
		if p.attempts < sharedPurgeAttempts && s.queuePurge(p) {
			return
		}
	}
	s.reportFailedPurge(p.Scope, err)
}

func (s *Shared) deleteScope(scope Scope) error {
	prefix := blobPrefix(scope.Label)
	if !scope.Prefix {
		prefix += "-" + NewKey(scope.Label).String()[:2*labelHashSize]
	}
	return s.blobs.DeleteAll(s.lifetime, prefix)
}

func (s *Shared) reportFailedPurge(scope Scope, err error) {
	s.local.log.Warn("a purge did not finish in the shared cache; repeat it", "label", scope.Label, "error", err)
}
