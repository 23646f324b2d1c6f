// Plain simulated annealing. A move shifts the prices of one item or of a set, by a step drawn by Boltzmann weight.
//   g++ -O2 -o solver solver.cpp
//   udbench run v1/starter --command './solver {time_limit} {seed}' --time-limit 2
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <random>
#include <vector>

using Money = long long;  // in millionths, so that ties are exact
struct Valuation { int other; Money value; };
struct Choice {
    Money utility = 0, price = 0;
    int item = -1;
    bool beats(const Choice& other) const { return utility != other.utility ? utility > other.utility : price > other.price; }
};
struct Offer { Money room, gain; };  // a bidder buys from the set up to a step of `room`, and pays `gain` more at a step of 0

std::vector<std::vector<Valuation>> of_bidder, of_item;
std::vector<Money> price, top;
std::vector<Choice> first, second;  // each bidder's best two
std::vector<Offer> offers;
const Money withhold = 1LL << 60;  // a step that takes items off sale, and so out of the others' way
Money profit = 0, tick = 0;  // the tick divides every valuation
std::mt19937_64 dice;

double uniform() { return ((dice() >> 11) + 0.5) / (1LL << 53); }
Choice choice(int item, Money value) { return {value - price[item], price[item], item}; }

void consider(int bidder, Choice one) {
    if (one.beats(first[bidder])) profit += one.price - first[bidder].price, std::swap(one, first[bidder]);
    if (one.beats(second[bidder])) second[bidder] = one;
}

void choose_again(int bidder) {
    profit -= first[bidder].price;
    first[bidder] = second[bidder] = {};
    for (auto [item, value] : of_bidder[bidder]) consider(bidder, choice(item, value));
}

// Among the steps at which some bidder is indifferent. Adding Gumbel noise and taking the best draws by Boltzmann weight.
Money draw_step(double heat) {
    std::sort(offers.begin(), offers.end(), [](Offer a, Offer b) { return a.room > b.room; });
    Money step = withhold, gains = 0, buyers = 0;
    double best = -heat * std::log(-std::log(uniform()));
    for (auto [room, gain] : offers) {
        const double earned = (gains += gain) + ++buyers * double(room);
        if (earned + 12 * heat < best) continue;
        const double merit = earned - heat * std::log(-std::log(uniform()));
        if (merit > best) best = merit, step = room;
    }
    offers.clear();
    return step;
}

void move_item(int item, double heat) {
    for (auto [bidder, value] : of_item[item]) {
        const Choice& other = first[bidder].item == item ? second[bidder] : first[bidder];
        if (value > other.utility) offers.push_back({value - other.utility - price[item], price[item] - other.price});
    }
    const Money step = draw_step(heat);
    if (!step) return;
    price[item] = std::min(price[item] + step, top[item] + tick);
    for (auto [bidder, value] : of_item[item])
        if (first[bidder].item == item || second[bidder].item == item) choose_again(bidder);
        else consider(bidder, choice(item, value));
}

// The items dearer than this one, or cheaper, or those that ties link to it.
void move_set(int item, double heat) {
    if (price[item] > top[item]) return;
    const int items = price.size(), bidders = first.size(), kind = dice() % 4;
    std::vector<char> inside(items);
    for (int other = 0; other < items; ++other)
        inside[other] = price[other] <= top[other] && (kind == 0 ? price[other] >= price[item] : kind == 1 ? price[other] <= price[item] : other == item);
    for (std::vector<int> reached{item}; kind > 1 && !reached.empty();) {
        const int from = reached.back();
        reached.pop_back();
        for (auto [bidder, value] : of_item[from]) {
            const auto [a, b] = kind == 2 ? std::pair{first[bidder], second[bidder]} : std::pair{second[bidder], first[bidder]};
            if (a.item == from && b.item >= 0 && a.utility == b.utility && !inside[b.item]) inside[b.item] = 1, reached.push_back(b.item);
        }
    }
    Money cheapest = price[item];
    for (int other = 0; other < items; ++other) cheapest = inside[other] ? std::min(cheapest, price[other]) : cheapest;
    for (int bidder = 0; bidder < bidders; ++bidder) {
        Choice best[2] = {{}, {-cheapest - 1}};  // outside the set, and inside
        for (auto [other, value] : of_bidder[bidder])
            if (const Choice one = choice(other, value); one.beats(best[int(inside[other])])) best[int(inside[other])] = one;
        if (best[1].utility - best[0].utility >= -cheapest) offers.push_back({best[1].utility - best[0].utility, best[1].price - best[0].price});
    }
    const Money step = draw_step(heat);
    if (!step) return;
    for (int other = 0; other < items; ++other) price[other] = std::min(price[other] + inside[other] * step, top[other] + tick);
    for (int bidder = 0; bidder < bidders; ++bidder) choose_again(bidder);
}

int main(int argc, char** argv) {
    const auto start = std::chrono::steady_clock::now();
    const double limit = argc > 1 ? 0.98 * std::atof(argv[1]) : 1;
    const auto spent = [&] { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() / limit; };
    dice.seed(argc > 2 ? std::atoi(argv[2]) : 0);
    int bidders, items, rows, bidder, item;
    double value;
    if (std::scanf("%d %d %d", &bidders, &items, &rows) != 3) return 1;
    of_bidder.resize(bidders), first.resize(bidders), second.resize(bidders), of_item.resize(items), top.resize(items);
    std::vector<Money> most(bidders);
    while (rows-- && std::scanf("%d %d %lf", &bidder, &item, &value) == 3) {
        const Money money = std::llround(value * 1e6);
        of_bidder[bidder].push_back({item, money}), of_item[item].push_back({bidder, money});
        tick = std::gcd(tick, money), top[item] = std::max(top[item], money), most[bidder] = std::max(most[bidder], money);
    }
    if (char word[16]; std::scanf("%15s", word) == 1) {  // such as `shelf`, which makes it another problem
        std::fprintf(stderr, "this solver reads only valuations, and found a row `%s`\n", word);
        return 1;
    }
    for (Money money : most) offers.push_back({money, 0});
    const Money single = std::min(draw_step(0), *std::max_element(top.begin(), top.end()));  // the best one price for all items
    price.assign(items, single);
    for (bidder = 0; bidder < bidders; ++bidder) choose_again(bidder);

    const double typical = std::accumulate(most.begin(), most.end(), 0.0) / bidders;
    std::vector<Money> best = price;
    Money record = profit, printed = -1;
    double on_sets = 0, next_print = 0;
    for (double now = spent();; now = spent()) {
        if (profit > record) record = profit, best = price;
        if (record > printed && now >= next_print) {
            for (Money p : best) std::printf("%lld.%06lld ", p / 1000000, p % 1000000);
            std::printf("\n"), std::fflush(stdout);
            printed = record, next_print = std::min(now + 0.01, 1.0);
        }
        if (now >= 1) return 0;
        const double heat = 0.12 * typical * std::pow(0.025, now);
        if (on_sets < 0.4 * now) move_set(dice() % items, heat), on_sets += spent() - now;
        else move_item(dice() % items, heat);
    }
}
