// Gradient ascent on a smoothed profit. Each bidder chooses by a logit rule, whose noise falls until the time is up.
// The prices are floats, so they need `udbench run --repair`.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

struct Valuation { int item; float value; };

int main(int argc, char** argv) {
    const auto started = std::chrono::steady_clock::now();
    const double limit = 0.95 * (argc > 1 ? std::atof(argv[1]) : 10);
    const auto spent = [&] { return std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count() / limit; };
    int bidders, items, rows, bidder, item;
    float value;
    if (std::scanf("%d %d %d", &bidders, &items, &rows) != 3) return 1;
    std::vector<std::vector<Valuation>> all(bidders), near(bidders);
    std::vector<float> most(bidders), top(items);
    while (rows-- && std::scanf("%d %d %f", &bidder, &item, &value) == 3) {
        all[bidder].push_back({item, value});
        most[bidder] = std::max(most[bidder], value), top[item] = std::max(top[item], value);
    }
    double typical = 0;
    for (float one : most) typical += one / bidders;
    std::vector<double> price(items), slope(items), pace(items), spread(items), weight(items);
    for (item = 0; item < items; ++item) price[item] = top[item] / 2;
    double next_print = 0.1;
    for (long round = 0;; ++round) {
        const double now = spent(), noise = 0.2 * typical * std::pow(0.005, now);
        std::fill(slope.begin(), slope.end(), 0);
        for (bidder = 0; bidder < bidders; ++bidder) {
            const double own = noise * std::sqrt(most[bidder] / typical) + 1e-9;
            auto& seen = round % 16 ? near[bidder] : all[bidder];  // most rounds see only the items that it might buy
            double best = 0;
            for (auto [i, v] : seen) best = std::max(best, v - price[i]);
            if (round % 16 == 0) {
                near[bidder].clear();
                for (auto [i, v] : all[bidder])
                    if (v - price[i] > best - 12 * own) near[bidder].push_back({i, v});
            }
            double total = std::exp(-best / own), paid = 0;
            for (auto [i, v] : near[bidder]) total += weight[i] = std::exp(float((v - price[i] - best) / own)), paid += weight[i] * price[i];
            for (auto [i, v] : near[bidder]) slope[i] += weight[i] / total * (1 - (price[i] - paid / total) / own);
        }
        for (item = 0; item < items; ++item) {  // Adam's step. An item that nobody wants gets cheaper
            pace[item] += 0.1 * (slope[item] - pace[item]);
            spread[item] += 0.02 * (slope[item] * slope[item] - spread[item]);
            const double step = spread[item] > 1e-16 ? pace[item] / std::sqrt(spread[item]) : -0.2;
            price[item] = std::clamp(price[item] + 0.7 * noise * step, 0.0, double(top[item]));
        }
        if (now >= next_print) {
            for (double p : price) std::printf("%.6f ", p);
            std::printf("\n"), std::fflush(stdout);
            if (now >= 1) return 0;
            next_print = std::min(now + 0.1, 1.0);
        }
    }
}
