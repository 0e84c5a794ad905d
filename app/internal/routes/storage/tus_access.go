package storage

import (
	"fmt"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/state/uploads"
)

// uploader is who sends a resumable upload, by a bearer token or a signed one.
type uploader struct {
	// maker is stored with an upload, and must be the same to go on with it. It outlasts a token's renewal.
	maker string
	// account is what unfinished uploads count against.
	account string
	owner   string
	replace bool
}

// checkUploader is as much as can be checked before the object is known.
func (c *call) checkUploader(signed bool) error {
	if !signed {
		return c.check(bearer)
	}
	if c.header("x-signature") == "" {
		return invalid("Missing x-signature header")
	}
	return c.check(0)
}

// uploader returns who is asking, if they may write the call's object.
func (c *call) uploader(signed bool) (uploader, error) {
	if signed {
		return c.signedUploader()
	}
	u := c.bearerUploader()
	if !c.Guard.Allows(c.who, access.Write, c.bucket, c.key) {
		return u, errPolicy
	}
	return u, nil
}

func (c *call) bearerUploader() uploader {
	u := uploader{maker: "user " + c.who.Subject, owner: c.who.Subject, replace: c.wantsUpsert()}
	if c.who.Subject == "" || !c.who.SignedIn() {
		u.maker = fmt.Sprintf("role %q in %q as %q", c.who.Role, c.who.Org, c.who.Subject)
	}
	u.account = u.maker
	// Everyone has the anon key, so one of them must not use up the places of all.
	if !c.who.SignedIn() {
		u.account = c.addressAccount()
	}
	return u
}

// addressAccount takes an IPv6 network for one client, who can choose any address in it.
func (c *call) addressAccount() string {
	address := c.Proxy.ClientAddress(c.ctx)
	network, _ := address.Prefix(min(address.BitLen(), 64))
	return "address " + network.String()
}

func (c *call) signedUploader() (uploader, error) {
	token, err := c.Guard.VerifyURL(c.header("x-signature"), c.bucket, c.key, auth.Upload)
	u := uploader{owner: token.Owner, replace: token.Upsert != nil && *token.Upsert}
	u.maker = fmt.Sprintf("signed by %q, upsert %t", u.owner, u.replace)
	u.account = "signed by " + u.owner
	// A back end signs for all its users, without a name.
	if u.owner == "" {
		u.account = c.addressAccount()
	}
	return u, err
}

// ownUpload returns an upload to its maker, who must still be allowed to write its object.
func (c *call) ownUpload(id string, signed bool) (uploads.Upload, error) {
	if err := c.checkUploader(signed); err != nil {
		return uploads.Upload{}, err
	}
	u, err := c.uploads.Get(c, id)
	if err != nil {
		return u, err
	}
	c.bucket, c.key = u.Target.Bucket, u.Target.Key
	who, err := c.uploader(signed)
	// A token that failed names no one, and its fault is what its holder needs to see.
	isIdentified := !signed || err == nil
	if isIdentified && who.maker != u.Maker {
		return u, uploads.ErrUnknown
	}
	return u, err
}
