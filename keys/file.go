package keys

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
)

// Load reads a file that holds one public key, as a JWK or in PEM.
func Load(path string) (Public, error) { return input.Load(path, limits.Key, Parse) }

// LoadSigner reads a file that holds one private key in PEM.
func LoadSigner(path string) (*Signer, error) { return input.Load(path, limits.Key, ParseSigner) }

// Parse reads one public key, as a JWK or in PEM.
func Parse(data []byte) (Public, error) {
	data, err := input.Text(data)
	if err != nil {
		return Public{}, err
	}
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		jwk, err := strictjson.Parse(data)
		if err != nil {
			return Public{}, err
		}
		if jwk.Get("cnf").Exists() || jwk.Get("trace").Exists() {
			return Public{}, errors.New("this is a record, and a record cannot vouch for itself; get the signer's key from its operator")
		}
		return fromJWK(jwk)
	}
	block, err := onlyBlock(data, "a JWK or a PEM public key")
	if err != nil {
		return Public{}, err
	}
	if strings.Contains(block.Type, "PRIVATE") {
		return Public{}, errors.New("this is a private key; give the public one (openssl pkey -pubout)")
	}
	key, err := x509.ParsePKIXPublicKey(block.Bytes)
	if err != nil {
		return Public{}, fmt.Errorf("found a PEM block %q that holds no public key", block.Type)
	}
	return FromCrypto(key)
}

// ParseSigner reads an unencrypted private key in PEM, as PKCS #8 or SEC 1.
func ParseSigner(data []byte) (*Signer, error) {
	data, err := input.Text(data)
	if err != nil {
		return nil, err
	}
	block, err := onlyBlock(data, "a PEM private key (openssl genpkey -algorithm ed25519)")
	if err != nil {
		return nil, err
	}
	key, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	if err != nil {
		key, err = x509.ParseECPrivateKey(block.Bytes)
	}
	private, ok := key.(crypto.Signer)
	if err != nil || !ok {
		return nil, fmt.Errorf("found a PEM block %q, want an unencrypted private key", block.Type)
	}
	return NewSigner(private)
}

// PEM returns the key as a PUBLIC KEY block, or nil if p is zero.
func (p Public) PEM() []byte {
	der, err := x509.MarshalPKIXPublicKey(p.Crypto())
	if err != nil {
		return nil
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})
}

// PrivatePEM exports the key as PKCS #8. It fails for a key in a device.
func (s *Signer) PrivatePEM() ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(s.private)
	if err != nil {
		return nil, fmt.Errorf("the key cannot be exported: %w", err)
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

func onlyBlock(data []byte, want string) (*pem.Block, error) {
	blocks := input.PEM(data)
	if len(blocks) > 1 && blocks[0].Type == "EC PARAMETERS" { // as openssl ecparam writes
		blocks = blocks[1:]
	}
	switch len(blocks) {
	case 0:
		return nil, fmt.Errorf("found no key, want %s", want)
	case 1:
		return blocks[0], nil
	}
	return nil, fmt.Errorf("found %d PEM blocks, want one key in each file", len(blocks))
}
