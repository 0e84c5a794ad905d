package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"sync"

	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/origin"
)

const reachRemedy = "check its address, scheme and port, and that it is running"

// maxUnnamedBuckets bounds how many are tried when the settings name none.
const maxUnnamedBuckets = 10

// remedyFor relies on the error, which names the right that is lacking.
func remedyFor(err error) string {
	unusable, isUnusable := errors.AsType[*origins.Unusable](err)
	switch {
	case isUnusable:
		return unusable.Remedy
	case errors.Is(err, origin.ErrDenied):
		return "grant that to these credentials; docs/origins.md has the least policies"
	case errors.Is(err, origin.ErrBadCredentials):
		return "renew or correct the credentials, such as AWS_SECRET_ACCESS_KEY, and check the region and the clock"
	case errors.Is(err, origin.ErrTryAgain):
		return "try again, and look at the store's load and limits"
	case errors.Is(err, origin.ErrInvalidName):
		return "rename or remove what is in the way, or choose another name"
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission):
		return "check that the path exists, and that this user may open it"
	}
	return reachRemedy
}

// originCheck is the checks of one origin.
type originCheck struct {
	*config.Config
	*origins.Origin
	set      *origins.Set
	use      origins.Use
	findings []finding
}

func (e *originCheck) note(f finding) {
	if e.Serves != "" && f.subject != bucketSubject {
		f.detail = e.Serves + ": " + f.detail
	}
	e.findings = append(e.findings, f)
}

func checkOrigins(ctx context.Context, c *config.Config) (findings []finding) {
	set, err := origins.Open(c.Origins)
	if err != nil {
		return []finding{failed("origin", err, "correct the settings")}
	}
	defer set.Close()
	all := set.All()
	if set.Shared != nil && !slices.Contains(all, set.Shared.Origin) {
		all = append(all, set.Shared.Origin)
	}
	// An unresponsive origin must not use up the others' time.
	checks := make([]originCheck, len(all))
	var group sync.WaitGroup
	for i, o := range all {
		checks[i] = originCheck{Config: c, Origin: o, set: set, use: c.OriginUse()}
		group.Go(func() { checks[i].run(ctx) })
	}
	group.Wait()
	for _, e := range checks {
		findings = append(findings, e.findings...)
	}
	if c.Keys.AcceptsTokens() && !set.System.HasOrigin() {
		findings = append(findings, warningAbout(systemSubject, set.System.Check(ctx)))
	}
	if len(c.Public) == 0 && !c.Keys.AcceptsTokens() && len(c.Policies) == 0 {
		const cause = "no bucket is named as public, and no token is accepted"
		findings = append(findings, warning("access", cause, "set --public BUCKET or --jwt-secret"))
	}
	return findings
}

func warningAbout(subject string, err error) finding {
	if unusable, isUnusable := errors.AsType[*origins.Unusable](err); isUnusable {
		return warning(subject, unusable.Reason, unusable.Remedy)
	}
	return warning(subject, err, remedyFor(err))
}

func (e *originCheck) run(ctx context.Context) {
	holdsImages := slices.Contains(e.set.All(), e.Origin)
	subject := "origin"
	if !holdsImages {
		subject = sharedSubject
	}
	if err := e.Ping(ctx); err != nil {
		e.note(failed(subject, err, remedyFor(err)))
		return
	}
	e.note(passed(subject, "answers"))
	if e.Capabilities.InspectBase != nil {
		e.checkSite(ctx)
	}
	if e.Writable == nil {
		return
	}
	if e.Capabilities.CredentialSource != nil {
		e.checkCredentials()
	}
	if holdsImages {
		for _, bucket := range e.buckets(ctx) {
			e.checkBucket(ctx, bucket)
		}
		e.checkWrites(ctx)
	}
	if shared := e.set.Shared; shared != nil && shared.Origin == e.Origin {
		e.checkShared(ctx)
	}
	if e.Capabilities.Quirks != nil {
		e.checkQuirks()
	}
}

func (e *originCheck) checkSite(ctx context.Context) {
	status, noStore, isS3 := e.Capabilities.InspectBase(ctx)
	sendsHeaders := len(e.Origins.Own[e.Serves].Header) > 0
	switch {
	case isS3 && status >= http.StatusBadRequest:
		const cause = "it is an S3 service, read as a web site: without credentials, and a refusal counts as missing"
		e.note(warning("origin", cause, "unless its objects are public, begin the address with s3+"))
	case status == http.StatusUnauthorized, status == http.StatusForbidden && sendsHeaders:
		e.note(warning("origin", fmt.Sprint("its base answers ", status), "check its headers or password"))
	}
	if noStore && e.BucketCacheControl.For(e.Serves) == "" {
		const cause = "its base says no-store; if its images do too, each request downloads and renders anew"
		e.note(warning("origin", cause, "change the site's Cache-Control, or give the bucket a cache-control"))
	}
}

func (e *originCheck) checkCredentials() {
	if source, _ := e.Capabilities.CredentialSource(); source != "" {
		e.note(passed("credentials", "come from %s", source))
		return
	}
	const cause = "there are none, so only what the store gives to anyone can be read"
	e.note(warning("credentials", cause, origins.CredentialsRemedy()))
}

// buckets returns those of this origin that the settings name, or else its first few.
func (e *originCheck) buckets(ctx context.Context) []string {
	if e.Serves != "" {
		return []string{e.Serves}
	}
	isElsewhere := func(bucket string) bool {
		root, _ := e.set.Root(bucket)
		return root.Origin != e.Origin || slices.Contains(e.ReservedBuckets(), bucket)
	}
	names := slices.DeleteFunc(slices.Clone(e.Origins.Named), isElsewhere)
	listed, err := e.Writable.Buckets(ctx)
	if len(names) > 0 {
		return names
	}
	if err != nil {
		cause := fmt.Sprint("the settings name none, and they cannot be listed: ", err)
		e.note(warning(bucketSubject, cause, "name yours in --public or under buckets, or grant that"))
	}
	for _, bucket := range listed {
		if !isElsewhere(bucket.Name) && len(names) < maxUnnamedBuckets {
			names = append(names, bucket.Name)
		}
	}
	return names
}

func (e *originCheck) checkQuirks() {
	plainListings, throttled := e.Capabilities.Quirks()
	if plainListings {
		const cause = "it will not list metadata, so a page of a listing costs a request for each object"
		e.note(warning("listings", cause, "nothing is broken; ask for small pages where requests are billed"))
	}
	if throttled > 0 {
		cause := fmt.Sprintf("it asked for %d of these requests to be repeated, and they were", throttled)
		e.note(warning("origin", cause, "look at the store's load and limits"))
	}
}
