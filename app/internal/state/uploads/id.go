package uploads

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strconv"
	"time"
)

// An id is "ACCOUNT-EXPIRY-RANDOM", so that uploads are counted and swept by their names alone.
var idPattern = regexp.MustCompile(`^[0-9a-f]{16}-(\d{1,12})-[A-Z2-7]{26}$`)

func newID(account string, expires time.Time) string {
	return fmt.Sprintf("%s%d-%s", prefixOf(account), expires.Unix(), rand.Text()[:26])
}

func prefixOf(account string) string {
	sum := sha256.Sum256([]byte(account))
	return fmt.Sprintf("%x-", sum[:8])
}

func expiryOf(id string) (_ time.Time, isID bool) {
	match := idPattern.FindStringSubmatch(id)
	if match == nil {
		return time.Time{}, false
	}
	seconds, err := strconv.ParseInt(match[1], 10, 64)
	return time.Unix(seconds, 0), err == nil
}

func hasExpired(id string) bool {
	expires, isID := expiryOf(id)
	return isID && time.Now().After(expires)
}
