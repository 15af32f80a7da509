// Package issuerkey keeps an OATR issuer's key from run to run: in a TPM, or
// in a file that only its owner can read.
package issuerkey

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oatr"
)

// version is that of the key file's format.
const version = 1

// A File is an issuer's key with what its entry says about it, so that entry
// and tokens cannot disagree.
type File struct {
	Version   int       `json:"version"`
	IssuerID  string    `json:"issuer_id"`
	KeyID     string    `json:"kid"`
	IssuedAt  time.Time `json:"issued_at"`
	ExpiresAt time.Time `json:"expires_at"`
	// MaxLifetime is that of a token, in seconds.
	MaxLifetime int64 `json:"max_attestation_ttl_seconds"`

	// Exactly one of these is set. PrivateKey is PKCS #8 in PEM.
	PrivateKey string  `json:"private_key,omitzero"`
	TPM        *TPMKey `json:"tpm,omitzero"`
}

// Generate makes a key that the file itself holds.
func (f *File) Generate(algorithm keys.Algorithm) error {
	signer, err := keys.Generate(algorithm)
	if err != nil {
		return err
	}
	private, err := signer.PrivatePEM()
	f.PrivateKey = string(private)
	return err
}

// GenerateInTPM makes a P-256 key that never leaves the TPM at address.
func (f *File) GenerateInTPM(address string) (err error) {
	f.TPM, err = createInTPM(address)
	return err
}

// Create writes a new file. A key without an id gets its thumbprint.
func (f *File) Create(path string) error {
	signer, err := f.Signer()
	if err != nil {
		return err
	}
	f.Version, f.KeyID = version, cmp.Or(f.KeyID, signer.Key.Public().String())
	if _, err := f.Listing(); err != nil {
		return err
	}
	content, err := strictjson.Marshal(f)
	if err != nil {
		return err
	}
	return output.Create(path, output.Private, content.Indented())
}

// Load reads a key file, unless others can read it too.
func Load(path string) (*File, error) {
	f, err := input.Load(path, limits.Key, parse)
	if err != nil {
		return nil, err
	}
	return f, CheckPrivate(path)
}

// CheckPrivate returns an error if others than its owner can get at a file.
func CheckPrivate(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return input.Named(path, err)
	}
	// Windows has access lists in place of these bits.
	if mode := info.Mode(); runtime.GOOS != "windows" && mode.IsRegular() && mode.Perm()&0o077 != 0 {
		return fmt.Errorf("%s: others have access to this key (mode %04o); run chmod 600 on it, and replace it if they may have read it", path, mode.Perm())
	}
	return nil
}

func parse(data []byte) (*File, error) {
	document, err := strictjson.ParseFile(data)
	found, versioned := document.Get("version").Int()
	if err != nil || !versioned {
		// The parser's message could quote the key.
		return nil, errors.New(`this is no intact issuer key file; "trace-agent oatr keygen" makes one`)
	}
	if found != version {
		return nil, fmt.Errorf("found version %d, and this program reads version %d; upgrade it", found, version)
	}
	f := &File{}
	if err := document.DecodeClosed(f); err != nil {
		return nil, err
	}
	_, err = f.Listing()
	return f, err
}

// Signer returns the key. One in a TPM reaches for it only to sign.
func (f *File) Signer() (signer oatr.Signer, err error) {
	signer.IssuerID, signer.KeyID = f.IssuerID, f.KeyID
	switch {
	case (f.TPM == nil) == (f.PrivateKey == ""):
		err = errors.New(`want exactly one of "private_key" and "tpm"`)
	case f.TPM != nil:
		signer.Key, err = f.TPM.signer()
	default:
		signer.Key, err = keys.ParseSigner([]byte(f.PrivateKey))
	}
	return signer, err
}

// Listing returns the key as its registry entry lists it.
func (f *File) Listing() (oatr.Key, error) {
	signer, err := f.Signer()
	if err = cmp.Or(err, oatr.CheckIssuerID(f.IssuerID)); err != nil {
		return oatr.Key{}, err
	}
	if f.KeyID == "" || f.MaxLifetime <= 0 {
		return oatr.Key{}, errors.New("want a kid, and a longest token lifetime of a second or more")
	}
	return oatr.NewKey(f.KeyID, signer.Key.Public(), f.IssuedAt, f.ExpiresAt)
}
