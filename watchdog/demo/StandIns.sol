// SPDX-License-Identifier: UNLICENSED
pragma solidity ^0.8.20;

// Stand-ins that answer as the real oracles do, for the demo and the tests. Anyone may write to
// them, and they have no constructors because their code is placed at an address directly.
// After a change, run `make generated`.

contract Multicall {
    struct Call { address target; bool allowFailure; bytes data; }
    struct Result { bool success; bytes data; }

    function aggregate3(Call[] calldata calls) external returns (Result[] memory results) {
        results = new Result[](calls.length);
        for (uint256 i; i < calls.length; i++) {
            (results[i].success, results[i].data) = calls[i].target.call(calls[i].data);
            require(results[i].success || calls[i].allowFailure);
        }
    }

    function getEthBalance(address account) external view returns (uint256) {
        return account.balance;
    }

    function getBlockNumber() external view returns (uint256) { return block.number; }
    function getCurrentBlockTimestamp() external view returns (uint256) { return block.timestamp; }
    function getBlockHash(uint256 number) external view returns (bytes32) { return blockhash(number); }
    function getLastBlockHash() external view returns (bytes32) { return blockhash(block.number - 1); }
}

/// Announces changes as OpenZeppelin's Ownable, AccessControl and proxies do.
abstract contract Administered {
    event OwnershipTransferred(address indexed previous, address indexed next);
    event RoleGranted(bytes32 indexed role, address indexed account, address indexed sender);
    event RoleRevoked(bytes32 indexed role, address indexed account, address indexed sender);
    event Upgraded(address indexed implementation);

    function grantRole(bytes32 role, address account) external { emit RoleGranted(role, account, msg.sender); }
    function revokeRole(bytes32 role, address account) external { emit RoleRevoked(role, account, msg.sender); }

    function upgradeTo(address implementation) external {
        bytes32 slot = bytes32(uint256(keccak256("eip1967.proxy.implementation")) - 1);
        assembly { sstore(slot, implementation) }
        emit Upgraded(implementation);
    }
}

/// Serves as both IFA's feed and its verifier.
contract Ifa is Administered {
    struct PriceFeed { int256 price; int8 decimal; uint64 lastUpdateTime; }
    enum Layout { Data, Hash, Documented, Silent }

    event AssetInfoSet(bytes32 indexed id, PriceFeed info);
    event PriceUpdated(bytes32 indexed id, int256 price, int8 decimal, uint64 time);
    event VerifierSet(address indexed verifier);
    event RelayerNodeSet(address indexed next, address indexed previous);
    event ForwarderAddressUpdated(address indexed previous, address indexed next);
    error InvalidAssetIndexorPriceLength();
    error InvalidAssePrice();

    mapping(bytes32 => PriceFeed) private assets;
    Layout private layout;
    bool private refusesZero;
    address public owner;
    address public IfaPriceFeedVerifier;
    address public relayerNode;
    address public getForwarderAddress;

    function setLayout(Layout value) external { layout = value; }
    function refuseZero(bool value) external { refusesZero = value; }

    function setRoles(address newOwner, address verifier, address relayer) external {
        (owner, IfaPriceFeedVerifier, relayerNode) = (newOwner, verifier, relayer);
    }

    function transferOwnership(address next) external { emit OwnershipTransferred(owner, next); owner = next; }
    function setVerifier(address next) external { emit VerifierSet(next); IfaPriceFeedVerifier = next; }
    function setRelayerNode(address next) external { emit RelayerNodeSet(next, relayerNode); relayerNode = next; }

    function setForwarderAddress(address next) external {
        emit ForwarderAddressUpdated(getForwarderAddress, next);
        getForwarderAddress = next;
    }

    function submitPriceFeed(bytes32[] calldata ids, PriceFeed[] calldata feeds) external {
        if (ids.length != feeds.length) revert InvalidAssetIndexorPriceLength();
        for (uint256 i; i < ids.length; i++) {
            if (refusesZero && feeds[i].price <= 0) revert InvalidAssePrice();
            if (assets[ids[i]].lastUpdateTime > feeds[i].lastUpdateTime) continue;
            assets[ids[i]] = feeds[i];
            announce(ids[i], feeds[i]);
        }
    }

    function getAssetsInfo(bytes32[] calldata ids)
        external view returns (PriceFeed[] memory feeds, bool[] memory exists)
    {
        (feeds, exists) = (new PriceFeed[](ids.length), new bool[](ids.length));
        for (uint256 i; i < ids.length; i++) {
            feeds[i] = assets[ids[i]];
            exists[i] = feeds[i].lastUpdateTime > 0;
        }
    }

    function announce(bytes32 id, PriceFeed calldata feed) private {
        if (layout == Layout.Data) emit AssetInfoSet(id, feed);
        if (layout == Layout.Documented) emit PriceUpdated(id, feed.price, feed.decimal, feed.lastUpdateTime);
        if (layout == Layout.Hash) {
            (bytes32 topic, bytes32 digest) = (AssetInfoSet.selector, keccak256(abi.encode(feed)));
            assembly { log3(0, 0, topic, id, digest) }
        }
    }
}

contract ChainlinkAggregator {
    event AnswerUpdated(int256 indexed answer, uint256 indexed round, uint256 updatedAt);

    int192 private answer;
    uint32 private round;
    uint64 private updatedAt;
    uint8 public decimals;
    int192 public minAnswer;
    int192 public maxAnswer;

    function configure(uint8 places, int192 low, int192 high) external {
        (decimals, minAnswer, maxAnswer) = (places, low, high);
    }

    function transmit(int192 value, uint64 time) external {
        (answer, updatedAt) = (value, time);
        emit AnswerUpdated(value, ++round, time);
    }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        return (round, answer, updatedAt, updatedAt, round);
    }
}

/// Like the old proxies, it announces nothing.
contract ChainlinkProxy {
    ChainlinkAggregator public aggregator;
    uint16 public phaseId;
    mapping(uint16 => ChainlinkAggregator) public phaseAggregators;

    function confirmAggregator(ChainlinkAggregator next) external {
        aggregator = next;
        phaseAggregators[++phaseId] = next;
    }

    function decimals() external view returns (uint8) { return aggregator.decimals(); }

    function latestRoundData()
        external view returns (uint80 round, int256 answer, uint256 startedAt, uint256 updatedAt, uint80)
    {
        (round, answer, startedAt, updatedAt,) = aggregator.latestRoundData();
        round |= uint80(phaseId) << 64;
        return (round, answer, startedAt, updatedAt, round);
    }
}

/// As an access-controlled aggregator does, it answers accounts and refuses contracts.
contract GuardedProxy {
    address private target;

    function guard(address value) external { target = value; }

    fallback(bytes calldata input) external returns (bytes memory) {
        require(msg.sender == tx.origin, "No access");
        (bool success, bytes memory output) = target.staticcall(input);
        require(success);
        return output;
    }
}

contract Pyth is Administered {
    struct Price { int64 price; uint64 conf; int32 expo; uint256 publishTime; }

    error PriceFeedNotFound();
    event PriceFeedUpdate(bytes32 indexed id, uint64 publishTime, int64 price, uint64 conf);

    mapping(bytes32 => Price) private prices;

    function push(bytes32 id, int64 price, uint64 conf, int32 expo, uint64 time) external {
        prices[id] = Price(price, conf, expo, time);
        emit PriceFeedUpdate(id, time, price, conf);
    }

    function getPriceUnsafe(bytes32 id) external view returns (Price memory price) {
        price = prices[id];
        if (price.publishTime == 0) revert PriceFeedNotFound();
    }
}

/// Serves as both Nile's OracleModule and its ModeController.
contract Nile is Administered {
    struct Forward { int256 price; uint64 time; uint64 round; }
    struct Pair { uint64[] fixings; int256 spot; uint64 spotTime; uint64 published; bool disabled; }

    error OracleStale();
    event SpotCacheFallbackUsed(bytes32 indexed pair, int256 spot, uint64 spotTime, uint64 blockTime);
    event ForwardRoundPublished(bytes32 indexed pair, uint64 fixing, int256 price);

    uint64 private constant MAX_FORWARD_AGE = 60;
    int256 private constant RATE_BPS = 250;

    mapping(bytes32 => Pair) private pairs;
    mapping(bytes32 => mapping(uint64 => Forward)) private forwards;
    mapping(bytes32 => mapping(uint64 => int256)) private accepted;
    bool private bare;
    uint8 public currentMode;
    uint64 public degradedEnteredAt;
    int256 private maxMoveBps;

    /// The getters that Nile's documentation does not confirm.
    modifier optional() { require(!bare); _; }

    function setBare(bool value) external { bare = value; }
    function limitMoves(int256 bps) external { maxMoveBps = bps; }
    function setDisabled(bytes32 id, bool value) external { pairs[id].disabled = value; }
    function resetBaseline(bytes32 id, uint64 fixing) external { accepted[id][fixing] = 0; }

    function setMode(uint8 mode) external {
        (currentMode, degradedEnteredAt) = (mode, mode == 1 ? uint64(block.timestamp) : 0);
    }

    /// A spot of zero reuses the stored one.
    function publish(bytes32 id, int256 spot, uint64 spotTime, uint64[] calldata fixings, uint64 time) external {
        Pair storage pair = pairs[id];
        int256 move = spot > pair.spot ? spot - pair.spot : pair.spot - spot;
        require(maxMoveBps == 0 || spot == 0 || move * 10000 <= pair.spot * maxMoveBps, "move too large");
        if (spot == 0) emit SpotCacheFallbackUsed(id, pair.spot, pair.spotTime, time);
        else (pair.spot, pair.spotTime) = (spot, spotTime);
        pair.published = time;
        for (uint256 i; i < fixings.length; i++) {
            Forward storage forward = forwards[id][fixings[i]];
            if (forward.round++ == 0) pair.fixings.push(fixings[i]);
            int256 term = int256(uint256(fixings[i])) - int256(uint256(time));
            forward.price = pair.spot + pair.spot * RATE_BPS * term / (365 days * 10000);
            forward.time = time;
            accepted[id][fixings[i]] = forward.price;
            emit ForwardRoundPublished(id, fixings[i], forward.price);
        }
    }

    function isOracleValid(bytes32 id) external view returns (bool) {
        return !pairs[id].disabled && block.timestamp <= pairs[id].published + MAX_FORWARD_AGE;
    }

    function getForwardPrice(bytes32 id, uint64 fixing) external view returns (int256, uint64) {
        Forward storage forward = forwards[id][fixing];
        if (block.timestamp > forward.time + MAX_FORWARD_AGE) revert OracleStale();
        return (forward.price, forward.time);
    }

    function getActiveFixingTimestamps(bytes32 id) external view returns (uint64[] memory) { return pairs[id].fixings; }
    function latestForwardRoundId(bytes32 id, uint64 fixing) external view returns (uint64) { return forwards[id][fixing].round; }
    function isPairEnabled(bytes32 id) external view optional returns (bool) { return !pairs[id].disabled; }
    function getLastForwardPublishTime(bytes32 id) external view optional returns (uint64) { return pairs[id].published; }
    function getLastAcceptedForwardPrice(bytes32 id, uint64 fixing) external view optional returns (int256) { return accepted[id][fixing]; }
    function lastPublishedSpot(bytes32 id) external view optional returns (int256) { return pairs[id].spot; }
    function lastPublishedSpotTimestamp(bytes32 id) external view optional returns (uint64) { return pairs[id].spotTime; }
    function pairForwardRateBps(bytes32) external view optional returns (int256) { return RATE_BPS; }
}

/// A lending market's own price getter, which can fall back to a backup.
contract Lender is Administered {
    event PrimaryRejected(address indexed asset);
    event PrimaryRestored(address indexed asset);

    mapping(address => uint256) public getAssetPrice;
    mapping(address => uint256) public lastUpdated;
    uint8 public status;

    function setPrice(address asset, uint256 price, uint256 time) external {
        (getAssetPrice[asset], lastUpdated[asset]) = (price, time);
    }

    function setStatus(address asset, uint8 value) external {
        status = value;
        if (value == 0) emit PrimaryRestored(asset);
        else emit PrimaryRejected(asset);
    }

    function read(address asset) external view returns (uint256 time, uint256 price) {
        return (lastUpdated[asset], getAssetPrice[asset]);
    }
}
