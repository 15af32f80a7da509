package tpmquote

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/google/go-tpm/tpm2"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/eventlog"
)

// Take has ak quote the boot PCRs over the SHA-256 of reportData. It returns
// evidence that lacks only its kind, and the digest of the PCRs.
func Take(device transport.TPM, ak tpm2.NamedHandle, reportData platform.ReportData, log []byte) (platform.Evidence, digest.Digest, error) {
	hashed := sha256.Sum256(reportData[:])
	// A PCR may move between the reading and the quote while the system starts.
	for range 3 {
		values, all, err := readPCRs(device)
		if err != nil {
			return platform.Evidence{}, "", err
		}
		answer, err := tpm2.Quote{SignHandle: ak, QualifyingData: tpm2.TPM2BData{Buffer: hashed[:]}, PCRSelect: selecting(BootPCRs())}.Execute(device)
		if err != nil {
			return platform.Evidence{}, "", fmt.Errorf("quoting the PCRs: %w", err)
		}
		if quoted(answer.Quoted) == all {
			return platform.Evidence{
				ReportData: reportData[:],
				TPM:        &platform.TPMQuote{Quote: answer.Quoted.Bytes(), Signature: tpm2.Marshal(answer.Signature), PCRs: values},
				EventLog:   eventlog.Fitting(log, logged(values)),
			}, all, nil
		}
	}
	return platform.Evidence{}, "", errors.New("the PCRs keep changing; start again once the system has booted")
}

func quoted(statement tpm2.TPM2BAttest) digest.Digest {
	if attest, err := statement.Contents(); err == nil {
		if info, err := attest.Attested.Quote(); err == nil {
			return digest.FromSum(info.PCRDigest.Buffer)
		}
	}
	return ""
}

func readPCRs(device transport.TPM) (map[int]digest.Digest, digest.Digest, error) {
	const perCommand = 8
	values, all := map[int]digest.Digest{}, sha256.New()
	for pcrs := range slices.Chunk(BootPCRs(), perCommand) {
		answer, err := tpm2.PCRRead{PCRSelectionIn: selecting(pcrs)}.Execute(device)
		if err != nil {
			return nil, "", fmt.Errorf("reading the PCRs: %w", err)
		}
		if len(answer.PCRValues.Digests) != len(pcrs) {
			return nil, "", errors.New("the TPM has no SHA-256 bank of PCRs; switch it on in the firmware's settings")
		}
		for i, value := range answer.PCRValues.Digests {
			values[pcrs[i]] = digest.FromSum(value.Buffer)
			all.Write(value.Buffer)
		}
	}
	return values, digest.FromSum(all.Sum(nil)), nil
}

func selecting(pcrs []int) tpm2.TPMLPCRSelection {
	mask := make([]byte, Count/8)
	for _, pcr := range pcrs {
		mask[pcr/8] |= 1 << (pcr % 8)
	}
	return tpm2.TPMLPCRSelection{PCRSelections: []tpm2.TPMSPCRSelection{{Hash: tpm2.TPMAlgSHA256, PCRSelect: mask}}}
}

// ReadNV returns the content of an NV index, or nil if there is no such index.
func ReadNV(device transport.TPM, index tpm2.TPMHandle) ([]byte, error) {
	described, err := tpm2.NVReadPublic{NVIndex: index}.Execute(device)
	if errors.Is(err, tpm2.TPMRCHandle) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("reading the NV index %#x: %w", uint32(index), err)
	}
	public, err := described.NVPublic.Contents()
	if err != nil {
		return nil, err
	}
	read := tpm2.NVRead{NVIndex: tpm2.NamedHandle{Handle: index, Name: described.NVName}, AuthHandle: tpm2.TPMRHOwner}
	// A wrong guess at an index's own password would count towards a lock-out.
	if public.Attributes.AuthRead && (public.Attributes.NoDA || !public.Attributes.OwnerRead) {
		read.AuthHandle = read.NVIndex
	}
	const chunk = 512 // what every TPM can return at once
	var content []byte
	for offset := 0; offset < int(public.DataSize); offset += chunk {
		read.Offset, read.Size = uint16(offset), uint16(min(chunk, int(public.DataSize)-offset))
		answer, err := read.Execute(device)
		if err != nil {
			return nil, fmt.Errorf("reading the NV index %#x: %w", uint32(index), err)
		}
		content = append(content, answer.Data.Buffer...)
	}
	return content, nil
}
