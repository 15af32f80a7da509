package sevsnp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/go-sev-guest/abi"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/eventlog"
	"github.com/trace-attest/trace/platform/internal/pki"
)

// Service is AMD's key distribution service.
const Service = "https://kdsintf.amd.com"

// Sources lists what a service like AMD's has for a report. product may be
// empty if the evidence tells it, which a bare report of version 2 does not.
func Sources(evidence *platform.Evidence, service, product string) ([]platform.Source, error) {
	r, err := parseReport(evidence.Report)
	if err != nil {
		return nil, err
	}
	enclosed, err := pki.Enclosed(&platform.Evidence{Collateral: slices.Concat(evidence.Collateral, r.certificates)})
	if err != nil {
		return nil, err
	}
	endorsed := false
	for _, certificate := range enclosed.Certificates {
		if e, ok := readEndorsement(certificate); ok && e.fits(r) {
			product, endorsed = cmp.Or(product, e.product), true
		}
	}
	if product = cmp.Or(product, r.productLine()); !slices.Contains([]string{"Milan", "Genoa", "Turin"}, product) {
		return nil, fmt.Errorf("found the product %s; name it with --product Milan, Genoa or Turin", text.Quote(product))
	}
	base := fmt.Sprintf("%s/%s/v1/%s/", service, strings.ToLower(r.signer.String()), product)
	sources := []platform.Source{{Name: "amd-" + strings.ToLower(product) + "-crl", URL: base + "crl"}}
	switch {
	case endorsed:
		return sources, nil
	case r.signer == abi.VlekReportSigner || eventlog.IsZero(r.ChipId):
		return nil, errors.New("only the host has the certificate for this report, since it uses a VLEK or masks its chip's ID; ask its operator")
	}
	return append(sources, r.vcekSource(base, product == "Turin")), nil
}

// vcekSource asks by the reported TCB, from which the key is derived.
func (r *report) vcekSource(base string, turin bool) platform.Source {
	chip, v, query := r.ChipId, unpack(r.ReportedTcb, turin), ""
	if turin {
		chip, query = chip[:8], fmt.Sprintf("fmcSPL=%d&", v[fmc])
	}
	return platform.Source{
		Name:    fmt.Sprintf("amd-vcek-%x-%016x", chip[:8], r.ReportedTcb),
		URL:     fmt.Sprintf("%s%x?%sblSPL=%d&teeSPL=%d&snpSPL=%d&ucodeSPL=%d", base, chip, query, v[bootloader], v[tee], v[snp], v[microcode]),
		Lasting: true,
	}
}

// productLine reads the CPUID of a report of version 3 or later. go-sev-guest
// knows only the first model of each line.
func (r *report) productLine() string {
	family, model, _ := abi.FmsFromCpuid1Eax(r.Cpuid1EaxFms)
	switch {
	case family == 0x19 && model < 0x10:
		return "Milan"
	case family == 0x19 && (model < 0x20 || model&0xf0 == 0xa0):
		return "Genoa"
	case family == 0x1a && model < 0x20:
		return "Turin"
	}
	return ""
}
