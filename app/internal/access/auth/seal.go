package auth

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"
)

// sealVersion leads a sealed text. The rest is JSON under AES-GCM, in Base64.
const sealVersion = "1."

// ErrNotSealed means that a text was not sealed for this purpose, or with a secret that is still accepted.
var ErrNotSealed = errors.New("it was not made by this server")

func cipherFor(secret, purpose string) (cipher.AEAD, error) {
	key, err := hkdf.Key(sha256.New, []byte(secret), nil, "refract seal "+purpose, 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// Seal lets a client keep a value that it can neither read nor change, so that no node has to.
func (k *Keys) Seal(purpose string, value any) (string, error) {
	if k.config.Secret == "" {
		return "", ErrNoSecret
	}
	plain, err := json.Marshal(value)
	if err != nil {
		return "", err
	}
	box, err := cipherFor(k.config.Secret, purpose)
	if err != nil {
		return "", err
	}
	return sealVersion + base64.RawURLEncoding.EncodeToString(box.Seal(nil, nil, plain, nil)), nil
}

// Unseal reads what [Keys.Seal] made for the same purpose.
func (k *Keys) Unseal(purpose, text string, into any) error {
	encoded, isOurs := strings.CutPrefix(text, sealVersion)
	sealed, err := base64.RawURLEncoding.DecodeString(encoded)
	if !isOurs || err != nil {
		return ErrNotSealed
	}
	for _, secret := range append([]string{k.config.Secret}, k.config.OldSecrets...) {
		box, err := cipherFor(secret, purpose)
		if err != nil {
			return err
		}
		if plain, err := box.Open(nil, nil, sealed, nil); err == nil && secret != "" {
			return json.Unmarshal(plain, into)
		}
	}
	return ErrNotSealed
}
