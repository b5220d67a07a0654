#include <algorithm>

#include "bindings/bindings.hpp"
#include "tiles/history.hpp"
#include "transmissions/finder.hpp"

namespace multicoset::bindings {

namespace {

using Floats = Contiguous<float>;

// Keeps a record's history, and finds its transmissions among `searched` nodes from `first` on.
// Only one thread may use it at a time.
class Watch {
 public:
  Watch(Index nodes, Index most_rows, float folding, Index first, Index searched,
        double false_alarm)
      : nodes_(nodes),
        first_(first),
        searched_(searched),
        history_(nodes, most_rows, folding),
        finder_(searched, folding, false_alarm) {}

  Doubles add(const Floats& images, const Doubles& edges, const Floats& looks, bool is_last) {
    const Index count = looks.size();
    require(count > 0 && images.ndim() == 3 && images.shape(0) == 3 && images.shape(1) == count &&
                images.shape(2) >= nodes_ && edges.size() == count + 1,
            "need three images, and the edges and looks of their frames");
    const auto from = [&](Index node) -> TileFrames {
      return {count,
              images.shape(2),
              images.data(0) + node,
              images.data(1) + node,
              images.data(2) + node,
              edges.data(),
              looks.data()};
    };
    const TileFrames all = from(0), searched = from(first_);
    std::vector<TransmissionRecord> ended;
    without_gil([&](Cancellation& cancellation) {
      history_.add(all);
      ended = finder_.add(searched, is_last, cancellation);
    });
    Doubles records({Index(ended.size()), Index(sizeof(TransmissionRecord) / sizeof(double))});
    std::copy(ended.begin(), ended.end(),
              reinterpret_cast<TransmissionRecord*>(records.mutable_data()));
    return records;
  }

  Doubles background() const {
    Doubles found({Index(2), searched_});
    finder_.background().report(found.mutable_data(0), found.mutable_data(1));
    return found;
  }

  py::tuple history() const {
    Floats powers({history_.rows(), nodes_}), guessed({history_.rows(), nodes_});
    history_.report(powers.mutable_data(), guessed.mutable_data());
    return py::make_tuple(Doubles(history_.rows() + 1, history_.edges().data()), powers, guessed,
                          Floats(nodes_, history_.highest().data()));
  }

 private:
  const Index nodes_, first_, searched_;
  History history_;
  TransmissionFinder finder_;
};

std::unique_ptr<Watch> make_watch(Index nodes, Index most_rows, float folding, Index first,
                                  Index searched, double false_alarm) {
  require(nodes <= 1 << 28 && most_rows > 0 && first >= 0 && searched > 0 &&
              searched <= nodes - first && false_alarm > 0,
          "need some rows, some of the nodes, and a false-alarm rate");
  return std::make_unique<Watch>(nodes, most_rows, folding, first, searched, false_alarm);
}

}  // namespace

void bind_survey(py::module_& module) {
  py::class_<Watch>(module, "Watch")
      .def(py::init(&make_watch))
      .def("add", &Watch::add)
      .def("background", &Watch::background)
      .def("history", &Watch::history);
}

}  // namespace multicoset::bindings
