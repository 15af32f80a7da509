package platform

import (
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
)

// Collateral is what vendors publish so that evidence can be checked. It is
// only material: a Verifier believes a piece if it chains to a root.
type Collateral struct {
	Certificates []*x509.Certificate
	CRLs         []*x509.RevocationList
	// Documents are Intel's signed TCB info and QE identities.
	Documents []json.RawMessage
}

// Add takes a file by its content: certificates and CRLs in DER or PEM, or one
// of Intel's documents. It reports whether it found any.
func (c *Collateral) Add(file []byte) bool {
	if c.addDER(file) {
		return true
	}
	content, err := input.Text(file)
	if err != nil {
		return false
	}
	if document, err := strictjson.ParseFile(content); err == nil {
		signed := document.Get("tcbInfo").Exists() || document.Get("enclaveIdentity").Exists()
		if signed {
			c.Documents = append(c.Documents, document.Bytes())
		}
		return signed
	}
	found := false
	for _, block := range input.PEM(content) {
		found = c.addDER(block.Bytes) || found
	}
	return found
}

func (c *Collateral) addDER(der []byte) bool {
	if certificate, err := x509.ParseCertificate(der); err == nil {
		c.Certificates = append(c.Certificates, certificate)
		return true
	}
	crl, err := x509.ParseRevocationList(der)
	if err == nil {
		c.CRLs = append(c.CRLs, crl)
	}
	return err == nil
}

// AddFolder adds the files directly in dir, and ignores those of other kinds.
func (c *Collateral) AddFolder(dir string) error {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file; name the folder that holds it", dir)
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return input.Named(dir, err)
	}
	folder, size := os.DirFS(dir), 0
	for _, entry := range entries {
		info, err := fs.Stat(folder, entry.Name())
		if errors.Is(err, fs.ErrNotExist) || err == nil && (!info.Mode().IsRegular() || info.Size() > limits.Collateral) {
			continue
		}
		file, err := input.Read(filepath.Join(dir, entry.Name()), limits.Collateral)
		if err != nil {
			return err
		}
		if c.Add(file) {
			size += len(file)
		}
		if size > limits.CollateralFolder {
			return fmt.Errorf("%s: the collateral is %w; move old files away", dir, &limits.SizeError{Limit: limits.CollateralFolder})
		}
	}
	return nil
}

// With returns the collateral of both.
func (c Collateral) With(more Collateral) Collateral {
	return Collateral{slices.Concat(c.Certificates, more.Certificates), slices.Concat(c.CRLs, more.CRLs), slices.Concat(c.Documents, more.Documents)}
}

// Files returns each piece in a form that Add takes.
func (c Collateral) Files() (files [][]byte) {
	for _, certificate := range c.Certificates {
		files = append(files, certificate.Raw)
	}
	for _, crl := range c.CRLs {
		files = append(files, crl.Raw)
	}
	for _, document := range c.Documents {
		files = append(files, document)
	}
	return files
}
