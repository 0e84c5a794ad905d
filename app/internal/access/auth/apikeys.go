package auth

import (
	"crypto/sha256"
	"errors"
	"strings"
)

// apiKeys has the role of each key by its hash, so that a lookup's time says nothing of the key.
type apiKeys map[[sha256.Size]byte]string

func newAPIKeys(config Config) apiKeys {
	keys := apiKeys{}
	for _, key := range config.SecretKeys {
		keys[sha256.Sum256([]byte(key))] = ServiceRole
	}
	for _, key := range config.PublishableKeys {
		keys[sha256.Sum256([]byte(key))] = "anon"
	}
	return keys
}

func (keys apiKeys) identify(key string) (Principal, error) {
	if role, known := keys[sha256.Sum256([]byte(key))]; known {
		return Principal{Role: role}, nil
	}
	return Principal{}, errors.New("the API key is not among this server's publishable-keys or secret-keys")
}

// IsAPIKey reports whether a text is one of ours, or has the form of Supabase's.
func (k *Keys) IsAPIKey(text string) bool {
	if strings.HasPrefix(text, "sb_publishable_") || strings.HasPrefix(text, "sb_secret_") {
		return true
	}
	return len(k.apiKeys) > 0 && k.apiKeys[sha256.Sum256([]byte(text))] != ""
}
