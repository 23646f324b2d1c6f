// Random changes to one price at a time, kept when they pay.
//   g++ -O2 -o solver examples/solver.cpp
//   udbench run v1/starter --command './solver {time_limit} {seed}' --time-limit 2
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

using Money = long long;  // in millionths, so that ties are exact
struct Valuation { int other; Money value; };
std::vector<std::vector<Valuation>> of_bidder, of_item;
std::vector<Money> price;

// A bidder's best (utility, price) among the items other than `without`. Ties go to the higher price.
std::pair<Money, Money> choice(int bidder, int without = -1) {
    std::pair<Money, Money> best{0, 0};
    for (auto [item, value] : of_bidder[bidder])
        if (item != without) best = std::max(best, {value - price[item], price[item]});
    return best;
}

Money paid_around(int item) {
    Money total = 0;
    for (auto [bidder, value] : of_item[item]) total += choice(bidder).second;
    return total;
}

int main(int argc, char** argv) {
    const auto start = std::chrono::steady_clock::now();
    const std::chrono::duration<double> limit(argc > 1 ? 0.9 * std::atof(argv[1]) : 1);
    std::mt19937 random(argc > 2 ? std::atoi(argv[2]) : 0);
    int bidders, items, rows, bidder, item;
    double value;
    if (std::scanf("%d %d %d", &bidders, &items, &rows) != 3) return 1;
    of_bidder.resize(bidders), of_item.resize(items), price.resize(items);
    while (rows-- && std::scanf("%d %d %lf", &bidder, &item, &value) == 3) {
        const Money money = std::llround(value * 1e6);
        of_bidder[bidder].push_back({item, money}), of_item[item].push_back({bidder, money});
        price[item] = std::max(price[item], money);
    }
    for (bool better = true; std::chrono::steady_clock::now() - start < limit; better = false) {
        for (int step = 0; step < 20 * items; ++step) {
            item = random() % items;
            if (of_item[item].empty()) continue;
            const Valuation target = of_item[item][random() % of_item[item].size()];
            const Money before = paid_around(item), former = price[item];
            price[item] = std::max(0LL, target.value - choice(target.other, item).first);
            const Money after = paid_around(item);
            if (after < before) price[item] = former;
            better |= after > before;
        }
        if (!better) continue;
        for (Money p : price) std::printf("%lld.%06lld ", p / 1000000, p % 1000000);
        std::printf("\n"), std::fflush(stdout);
    }
}
