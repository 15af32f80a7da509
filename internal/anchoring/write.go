package anchoring

import (
	"cmp"
	"context"
	"errors"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/record"
)

// workers is above the number of cores, since most of the time goes to
// waiting for the disk to sync.
const workers = 16

// Build opens each record, so that nothing broken is anchored, and makes the batch.
func Build(ctx context.Context, records []string) (*anchor.Batch, error) {
	leaves := make([]anchor.Leaf, len(records))
	err := share(ctx, len(records), func(_, i int) error {
		opened, err := record.Load(records[i])
		if err == nil {
			leaves[i] = anchor.LeafOf(opened)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return anchor.NewBatch(leaves)
}

// Write puts a proof beside each of the batch's records, and then calls publish.
// If any step fails no proof stays, since without its entry it is of no use.
func Write(ctx context.Context, batch *anchor.Batch, records []string, publish func() error) error {
	var staged [workers]output.Batch
	defer func() {
		for worker := range staged {
			staged[worker].Discard()
		}
	}()
	err := share(ctx, len(records), func(worker, i int) error {
		proof, err := batch.Proof(i)
		if err != nil {
			return err
		}
		data, err := proof.JSON()
		if err != nil {
			return err
		}
		return staged[worker].Add(anchor.ProofFile(records[i]), output.Shared, data)
	})
	if err != nil {
		return err
	}
	var committed [workers]bool
	err = share(ctx, workers, func(worker, _ int) error {
		err := staged[worker].Commit()
		committed[worker] = err == nil
		return err
	})
	if err == nil {
		err = publish()
	}
	if err != nil {
		return errors.Join(err, withdraw(records, committed))
	}
	return nil
}

// withdraw removes only proofs of this run, and returns the first failure.
func withdraw(records []string, committed [workers]bool) (err error) {
	for i, file := range records {
		if committed[i%workers] {
			err = cmp.Or(err, os.Remove(anchor.ProofFile(file)))
		}
	}
	return err
}

// share calls do for each index below count. An index's worker is its
// remainder, and no worker runs two calls at once.
func share(ctx context.Context, count int, do func(worker, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for worker := range min(workers, count) {
		group.Go(func() error {
			for i := worker; i < count; i += workers {
				if ctx.Err() != nil {
					return context.Cause(ctx)
				}
				if err := do(worker, i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
