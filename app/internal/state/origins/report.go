package origins

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"sync"

	"github.com/refract/refract/origin"
)

const noRecords = "no record is read or kept, so there are no albums, shares or bucket settings"

// Use is what a server will do with its origins.
type Use struct {
	// Writes is false for a server that accepts no token.
	Writes bool
	// WrittenBuckets are those whose policy lets someone write.
	WrittenBuckets []string
	HasRedis       bool
}

// Report logs what holds with each origin, as far as they answer.
func (s *Set) Report(ctx context.Context, use Use, log *slog.Logger) {
	var reports sync.WaitGroup
	for _, o := range s.All() {
		log := log.With("origin", o.Name)
		if o.Serves != "" {
			log = log.With("bucket", o.Serves)
		}
		reports.Go(func() { s.reportOn(ctx, o, use, log) })
	}
	if use.Writes && !s.System.HasOrigin() {
		log.Warn(noRecords, "error", s.System.Check(ctx))
	}
	reports.Wait()
}

func (s *Set) reportOn(ctx context.Context, o *Origin, use Use, log *slog.Logger) {
	warn := func(message string, args ...any) {
		if ctx.Err() == nil {
			log.Warn(message, args...)
		}
	}
	can := o.Capabilities
	if can.CredentialSource != nil {
		if source, err := can.CredentialSource(); source != "" {
			log.Info("found S3 credentials", "source", source)
		} else if err == nil {
			const message = "there are no S3 credentials, so only what the store gives to anyone can be read"
			warn(message, "fix", CredentialsRemedy())
		}
	}
	if err := o.Ping(ctx); errors.Is(err, origin.ErrBadCredentials) {
		warn("the origin cannot be used; only what is cached can be served", "error", err)
		return
	} else if err != nil {
		warn("the origin does not answer; only what is cached can be served", "error", err)
		return
	}
	if root, isOwn := s.own[o.Serves]; isOwn && can.HasNamedBuckets {
		if exists, err := o.Writable.HasBucket(ctx, root.Bucket); err == nil && !exists {
			warn("the bucket's origin names an S3 bucket that does not exist")
		}
	}
	if s.System.Origin == o && can.Owns != nil {
		check := s.System.Check
		if use.Writes {
			check = s.System.Prepare
		}
		if err := origin.IgnoreNotFound(check(ctx)); err != nil {
			warn(noRecords, "error", err)
		}
	}
	if use.Writes && can.ProbeConditions != nil && ctx.Err() == nil {
		s.reportOnWrites(ctx, o, use, log)
	}
}

// CredentialsRemedy says how to get credentials, given what the environment offers.
func CredentialsRemedy() string {
	switch {
	case os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE") != "":
		return "web identity is for AWS; for another service, set AWS_ENDPOINT_URL_STS"
	case os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")+os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "":
		return "add --s3-instance-role, to ask the container's address for credentials"
	}
	return "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or on a cloud's machine add --s3-instance-role"
}

// Probe learns whether an origin enforces conditional writes. It writes only
// where the server will: in the system bucket, or in one that is open to writers.
func (s *Set) Probe(ctx context.Context, o *Origin, writtenBuckets []string) (enforces bool, err error) {
	err = errors.New("it has no bucket that is known to be written")
	if s.System.Origin == o {
		if enforces, err = s.System.EnforcesConditions(ctx); err == nil {
			return enforces, nil
		}
	}
	for _, bucket := range writtenBuckets {
		if root, _ := s.Root(bucket); root.Origin == o {
			return root.EnforcesConditions(ctx)
		}
	}
	return false, err
}

func (s *Set) reportOnWrites(ctx context.Context, o *Origin, use Use, log *slog.Logger) {
	const lacks = "the origin does not enforce conditional writes; "
	const alone = "this node's own locks let one writer win; several nodes need --redis for that"
	enforces, err := s.Probe(ctx, o, use.WrittenBuckets)
	switch {
	case ctx.Err() != nil:
	case enforces && use.HasRedis:
		log.Info("the origin enforces conditional writes, and nodes take locks in Redis for moves")
	case enforces:
		log.Info("the origin enforces conditional writes, so one writer wins on any number of nodes")
	case err != nil && use.HasRedis:
		log.Info("conditional writes were not probed; nodes take locks in Redis", "reason", err)
	case err != nil:
		log.Info("conditional writes were not probed; "+alone, "reason", err)
	case use.HasRedis:
		log.Info(lacks + "nodes take locks in Redis, and write nothing without it")
	default:
		log.Warn(lacks + alone)
	}
}
