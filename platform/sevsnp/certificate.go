package sevsnp

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"maps"
	"strings"

	"github.com/google/go-sev-guest/abi"
	"github.com/google/go-sev-guest/kds"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/eventlog"
)

// An endorsement is what a VCEK or VLEK certificate says of its key. It is read
// here because go-sev-guest refuses the extensions of Turin's certificates.
type endorsement struct {
	signer   abi.ReportSigner
	product  string
	chip     []byte
	versions platform.Versions
}

// readEndorsement returns false for a certificate of another kind.
func readEndorsement(certificate *x509.Certificate) (e endorsement, ok bool) {
	switch certificate.Subject.CommonName {
	case "SEV-VCEK":
		e.signer = abi.VcekReportSigner
	case "SEV-VLEK":
		e.signer = abi.VlekReportSigner
	default:
		return e, false
	}
	// A value that is absent or cannot be read stays out, and then fits no report.
	e.versions = platform.Versions{}
	for name, oid := range map[string]asn1.ObjectIdentifier{
		bootloader: kds.OidBlSpl, tee: kds.OidTeeSpl, snp: kds.OidSnpSpl, microcode: kds.OidUcodeSpl,
		fmc: {1, 3, 6, 1, 4, 1, 3704, 1, 3, 9},
	} {
		var version int
		if _, err := asn1.Unmarshal(extension(certificate, oid), &version); err == nil {
			e.versions[name] = version
		}
	}
	if _, err := asn1.Unmarshal(extension(certificate, kds.OidProductName1), &e.product); err == nil {
		e.product, _, _ = strings.Cut(e.product, "-") // the stepping follows, on Milan
	}
	// AMD writes the chip's ID bare, and some caches wrap it in an octet string.
	if e.chip = extension(certificate, kds.OidHwid); len(e.chip) == abi.ChipIDSize+2 {
		e.chip = e.chip[2:]
	}
	return e, true
}

func extension(certificate *x509.Certificate, oid asn1.ObjectIdentifier) []byte {
	for _, e := range certificate.Extensions {
		if e.Id.Equal(oid) {
			return e.Value
		}
	}
	return nil
}

func (e endorsement) hasFMC() bool {
	_, has := e.versions[fmc]
	return has
}

// nearly reports whether the key is for the report's chip, but for damage.
// The IDs of two chips are random, and share hardly a byte.
func (e endorsement) nearly(r *report) bool {
	same := 0
	for i := range min(len(e.chip), len(r.ChipId)) {
		if e.chip[i] == r.ChipId[i] {
			same++
		}
	}
	return 2*same > len(e.chip)
}

// fits reports whether the key is the one for the report's chip and firmware.
// Without that, a key stolen from old firmware could vouch for new.
func (e endorsement) fits(r *report) bool {
	if e.signer != r.signer || !maps.Equal(e.versions, unpack(r.ReportedTcb, e.hasFMC())) {
		return false
	}
	if e.signer == abi.VlekReportSigner || eventlog.IsZero(r.ChipId) { // a cloud's key, or a masked ID
		return true
	}
	rest, found := bytes.CutPrefix(r.ChipId, e.chip) // Turin's ID has 8 bytes
	return len(e.chip) > 0 && found && eventlog.IsZero(rest)
}
