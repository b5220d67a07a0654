// The likelihood term of the adaptive fit: a sum over bins, as a function of log power.
#pragma once

#include <functional>

#include "adaptive/adaptive.hpp"
#include "adaptive/chain.hpp"
#include "likelihood/cholesky.hpp"
#include "likelihood/likelihood.hpp"

namespace multicoset {

// Powers are relative to the mean. Sums over bins run in order, so threads do not change the bits.
class Bins {
 public:
  Bins(const Steering&, const Grid&, int workers, Cancellation&);

  // Takes a record's covariances, and returns their mean power, which may be 0.
  double observe(const double* covariances, double snapshots);

  // Works out the cost and its derivatives at these log powers.
  void evaluate(const Values& theta);

  // Weights each bin by the effective number of snapshots that its last misfit implies.
  void reweight();

  double cost() const;
  Values slope() const;        // minus the gradient
  Values information() const;  // the diagonal of the Fisher matrix
  void add_product(const Values& v, Values& out) const;

  // Returns the precision that the data give each node, once the others are marginalised under
  // independent Gaussian priors.
  Values marginal_information(const Values& prior_precision);

  // One step of expectation-maximisation (EM): replaces each power, [bin][unknown], by the
  // conditional mean of its component's sample power.
  void take_em_step(double* powers);

 private:
  struct Workspace {
    Workspace(const Steering&, Cancellation&);
    Algebra algebra;
    Likelihood likelihood;
    Matrix square, vectors;
  };

  void for_each_bin(const std::function<void(Workspace&, Index bin)>&);
  bool move_to(Workspace&, Index bin, const double* powers) const;
  template <class Term>
  Values sum_by_node(Term term) const;

  const Steering& steering_;
  const Grid& grid_;
  const Index size_;
  const int workers_;
  Workspace own_;
  const double* covariances_ = nullptr;
  double snapshots_ = 0, unit_ = 0;
  Values costs_, misfits_, weights_, slopes_;
  std::vector<float> fishers_;  // single precision, since they fill the memory at a large zoom
};

}  // namespace multicoset
