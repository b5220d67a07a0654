// The data's side of the adaptive fit: each bin's likelihood, as a function of log power.
#pragma once

#include <functional>

#include "adaptive/adaptive.hpp"
#include "adaptive/chain.hpp"
#include "likelihood/cholesky.hpp"
#include "likelihood/likelihood.hpp"

namespace multicoset {

// Powers are relative to unit(). Sums over bins run in order, so threads do not change the bits.
class Bins {
 public:
  Bins(const Steering&, const Grid&, int workers, Cancellation&);

  // Takes a record's covariances, and returns their mean power, which may be 0.
  double observe(const double* covariances, double snapshots);

  // Works out the cost and its derivatives at these log powers.
  void evaluate(const Values& theta);

  // Gives each bin only as many snapshots as its misfit at the last `evaluate` bears out.
  void reweigh();

  double cost() const;
  Values slope() const;        // minus the gradient
  Values information() const;  // the diagonal of the Fisher matrix
  void add_product(const Values& v, Values& out) const;

  // Returns the precision that the data give each node, if the others are known only as well as
  // `support` says.
  Values marginal_information(const Values& support);

  // Replaces each power, [bin][unknown], by the one to expect of its part of these very samples.
  void take_expectation(double* powers);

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
